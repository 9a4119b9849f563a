//! The fixtures that a file can see, and the order in which a test sets them up.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use incan_check::{ConstantKind, DeclaredFunction, DeclaredParam, Literal, TestingCall, Ty};
use incan_report::Code;
use rustc_hash::FxHashMap;

use crate::problem::Reporter;
use crate::random::stable_hash;
use crate::{Builtin, Fixture, Injection, Problem, Provider, Scope, SourceFile};

/// What a parameter's name stands for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Source {
    Builtin(Builtin),
    /// A place in [`Fixtures::declared`].
    Declared(usize),
}

struct Declared<'a> {
    file: SourceFile<'a>,
    function: &'a DeclaredFunction,
    scope: Scope,
    autouse: bool,
    /// The farther fixture of the same name, which this one may take as a parameter.
    overrides: Option<usize>,
    /// Those that resolve and close no cycle.
    dependencies: Vec<(&'a DeclaredParam, Source)>,
}

#[derive(Default)]
pub(crate) struct Fixtures<'a> {
    /// From the outermost conftest to the file itself.
    declared: Vec<Declared<'a>>,
    nearest: FxHashMap<&'a str, usize>,
}

impl<'a> Fixtures<'a> {
    /// `call` is the function's `@fixture`. Files come from the outermost.
    pub(crate) fn declare(
        &mut self,
        file: SourceFile<'a>,
        function: &'a DeclaredFunction,
        call: &TestingCall,
        problems: &mut Vec<Problem>,
    ) {
        let reporter = &mut Reporter { file, problems };
        let name = function.name.as_str();
        let span = function.span;
        let (scope, autouse) = read_options(call, reporter);
        if Builtin::named(name).is_some() {
            reporter.error(
                Code::BadFixture,
                span,
                format!("`{name}` is reserved for a built-in fixture"),
            );
            return;
        }
        if function.is_async && function.yields != 1 {
            reporter.error(
                Code::BadFixture,
                span,
                format!("the async fixture `{name}` must `yield` exactly once"),
            );
        }
        let mut overrides = self.nearest.insert(name, self.declared.len());
        if let Some(twin) = overrides
            .map(|at| &self.declared[at])
            .filter(|other| other.file.path == file.path)
        {
            let message = format!("duplicate fixture `{name}`: this file already defines one");
            reporter.nonconforming(Code::Duplicate, span, message);
            overrides = twin.overrides;
        }
        self.declared.push(Declared {
            file,
            function,
            scope,
            autouse,
            overrides,
            dependencies: Vec::new(),
        });
    }

    /// Resolves the fixtures' own parameters, once all are declared. A nearer fixture overrides for them too.
    pub(crate) fn link(&mut self, problems: &mut Vec<Problem>) {
        for at in 0..self.declared.len() {
            let Declared {
                file,
                function,
                scope,
                overrides,
                ..
            } = self.declared[at];
            let reporter = &mut Reporter { file, problems };
            for param in &function.params {
                let source = match overrides {
                    Some(farther) if param.name == function.name => Some(Source::Declared(farther)),
                    _ => self.find(&param.name),
                };
                let Some(source) = source else {
                    self.report_unknown(function, param, reporter);
                    continue;
                };
                self.check_type(source, param, reporter);
                self.check_scope(source, scope, function, param, reporter);
                self.declared[at].dependencies.push((param, source));
            }
        }
        self.break_cycles(problems);
    }

    pub(crate) fn find(&self, name: &str) -> Option<Source> {
        self.nearest
            .get(name)
            .map(|&at| Source::Declared(at))
            .or_else(|| Builtin::named(name).map(Source::Builtin))
    }

    pub(crate) fn report_unknown(
        &self,
        function: &DeclaredFunction,
        param: &DeclaredParam,
        reporter: &mut Reporter<'_>,
    ) {
        let mut names: Vec<&str> = self
            .nearest
            .keys()
            .copied()
            .chain(Builtin::ALL.map(Builtin::name))
            .collect();
        names.sort_unstable();
        let message = format!(
            "missing fixture `{}`, required by `{}`",
            param.name, function.name
        );
        reporter
            .error(Code::UnknownFixture, param.span, message)
            .suggest(&param.name, names.iter().copied())
            .note(format!("the fixtures here are {}", names.join(", ")));
    }

    /// The engine trusts declared types, and the toolchain would not compile a mismatch.
    pub(crate) fn check_type(
        &self,
        source: Source,
        param: &DeclaredParam,
        reporter: &mut Reporter<'_>,
    ) {
        let provided = match source {
            Source::Builtin(builtin) => match &param.ty {
                Ty::Unknown => return,
                Ty::Named(named) if builtin.type_names().iter().any(|name| named.name == name) => {
                    return;
                }
                _ => builtin.type_names()[0].to_owned(),
            },
            Source::Declared(at) => match self.declared[at].value_type() {
                ty if param.opaque_part.is_some() || may_pass_as(ty, &param.ty) => return,
                ty => ty.to_string(),
            },
        };
        let DeclaredParam { name, ty, .. } = param;
        let message = format!(
            "type mismatch: the fixture `{name}` gives `{provided}`, but is received as `{ty}`"
        );
        reporter.error(Code::BadFixture, param.span, message);
    }

    fn check_scope(
        &self,
        source: Source,
        scope: Scope,
        function: &DeclaredFunction,
        param: &DeclaredParam,
        reporter: &mut Reporter<'_>,
    ) {
        if let Source::Declared(at) = source
            && self.declared[at].scope < scope
        {
            let wide = scope.as_str();
            let narrow = self.declared[at].scope.as_str();
            let message = format!(
                "the {wide} fixture `{}` depends on the {narrow} fixture `{}`",
                function.name, param.name
            );
            reporter
                .warning(Code::BadFixture, param.span, message)
                .note(format!(
                    "it gets a `{}` of its own, which lasts for the {wide}",
                    param.name
                ));
        }
    }

    /// Reports each cycle at the parameter that closes it, and drops that dependency.
    fn break_cycles(&mut self, problems: &mut Vec<Problem>) {
        let mut visited = vec![false; self.declared.len()];
        let mut on_path = vec![false; self.declared.len()];
        for root in 0..self.declared.len() {
            if std::mem::replace(&mut visited[root], true) {
                continue;
            }
            // Each fixture on the path, with the number of its dependencies that were followed.
            let mut path = vec![(root, 0)];
            while let Some(&(at, next)) = path.last() {
                on_path[at] = true;
                let last = path.len() - 1;
                match self.declared[at].dependencies.get(next).copied() {
                    None => {
                        on_path[at] = false;
                        path.pop();
                    }
                    Some((param, Source::Declared(target))) if on_path[target] => {
                        let cycle = path
                            .iter()
                            .map(|&(at, _)| at)
                            .skip_while(|&at| at != target)
                            .chain([target]);
                        let names: Vec<&str> = cycle
                            .map(|at| self.declared[at].function.name.as_str())
                            .collect();
                        let message = format!("fixture dependency cycle: {}", names.join(" -> "));
                        Reporter {
                            file: self.declared[at].file,
                            problems,
                        }
                        .error(Code::BadFixture, param.span, message);
                        self.declared[at].dependencies.remove(next);
                    }
                    Some((_, source)) => {
                        path[last].1 += 1;
                        if let Source::Declared(target) = source
                            && !std::mem::replace(&mut visited[target], true)
                        {
                            path.push((target, 0));
                        }
                    }
                }
            }
        }
    }

    /// The fixtures of a test that asks for `requested`, in the order of setup, and how to inject each request.
    pub(crate) fn plan(
        &self,
        requested: &[(&DeclaredParam, Source)],
    ) -> (Vec<Fixture>, Vec<Injection>) {
        let mut graph = Graph::default();
        let roots: Vec<usize> = requested
            .iter()
            .map(|&(_, source)| graph.node(self, source, Scope::Function))
            .collect();
        for declared in self.declared.iter().filter(|declared| declared.autouse) {
            // As in pytest, overriding an autouse fixture replaces what runs, not the fact that it does.
            graph.node(
                self,
                Source::Declared(self.nearest[declared.function.name.as_str()]),
                Scope::Function,
            );
        }
        graph.expand(self);

        let mut places = vec![0; graph.nodes.len()];
        let mut fixtures: Vec<Fixture> = Vec::with_capacity(graph.nodes.len());
        for at in graph.order(self) {
            let Node {
                source,
                scope,
                ref dependencies,
            } = graph.nodes[at];
            let params = self.dependencies(source).iter().zip(dependencies);
            let arguments: Vec<_> = params
                .map(|(&(param, source), &node)| inject(places[node], param, source))
                .collect();
            let provider = self.provider(source);
            let below: Vec<u64> = arguments
                .iter()
                .map(|argument| fixtures[argument.fixture as usize].identity)
                .collect();
            let identity = stable_hash(&(provider, scope, below));
            places[at] = fixtures.len();
            fixtures.push(Fixture {
                name: self.name(source).into(),
                provider,
                scope,
                arguments, identity, may_hold_state: matches!(source, Source::Declared(at) if self.declared[at].function.has_opaque_result), });
        }
        let injections = requested
            .iter()
            .zip(roots)
            .map(|(&(param, source), node)| inject(places[node], param, source));
        (fixtures, injections.collect())
    }

    fn name(&self, source: Source) -> &'a str {
        match source {
            Source::Builtin(builtin) => builtin.name(),
            Source::Declared(at) => &self.declared[at].function.name,
        }
    }

    fn provider(&self, source: Source) -> Provider {
        match source {
            Source::Builtin(builtin) => Provider::Builtin(builtin),
            Source::Declared(at) => {
                let function = self.declared[at].function;
                Provider::Function {
                    def: function.def,
                    span: function.span,
                    yields: function.yields > 0,
                }
            }
        }
    }

    fn dependencies(&self, source: Source) -> &[(&'a DeclaredParam, Source)] {
        match source {
            Source::Builtin(_) => &[],
            Source::Declared(at) => &self.declared[at].dependencies,
        }
    }
}

impl Declared<'_> {
    fn value_type(&self) -> &Ty {
        match &self.function.result {
            Ty::Iterator(item) if self.function.yields > 0 => item,
            ty => ty,
        }
    }
}

/// The fixture instances of one test.
#[derive(Default)]
struct Graph {
    nodes: Vec<Node>,
    places: FxHashMap<(Source, Scope), usize>,
}

struct Node {
    source: Source,
    scope: Scope,
    dependencies: Vec<usize>,
}

impl Graph {
    /// The instance of `source` that lives at least as long as `wanted`.
    fn node(&mut self, fixtures: &Fixtures<'_>, source: Source, wanted: Scope) -> usize {
        let scope = match source {
            Source::Builtin(_) => wanted,
            Source::Declared(at) => wanted.max(fixtures.declared[at].scope),
        };
        *self.places.entry((source, scope)).or_insert_with(|| {
            self.nodes.push(Node {
                source,
                scope,
                dependencies: Vec::new(),
            });
            self.nodes.len() - 1
        })
    }

    fn expand(&mut self, fixtures: &Fixtures<'_>) {
        let mut at = 0;
        while let Some(&Node { source, scope, .. }) = self.nodes.get(at) {
            let sources = fixtures.dependencies(source).iter();
            self.nodes[at].dependencies = sources
                .map(|&(_, source)| self.node(fixtures, source, scope))
                .collect();
            at += 1;
        }
    }

    /// Dependencies first, and otherwise by name. Built-ins lead, so that every fixture sees `tmp_workdir`.
    fn order(&self, fixtures: &Fixtures<'_>) -> Vec<usize> {
        let rank = |at: usize| {
            let Node { source, scope, .. } = self.nodes[at];
            Reverse((
                matches!(source, Source::Declared(_)),
                fixtures.name(source),
                Reverse(scope),
                at,
            ))
        };
        let mut waiting: Vec<usize> = self
            .nodes
            .iter()
            .map(|node| node.dependencies.len())
            .collect();
        let mut dependents = vec![Vec::new(); self.nodes.len()];
        for (at, node) in self.nodes.iter().enumerate() {
            node.dependencies
                .iter()
                .for_each(|&dependency| dependents[dependency].push(at));
        }
        let mut ready: BinaryHeap<_> = (0..self.nodes.len())
            .filter(|&at| waiting[at] == 0)
            .map(rank)
            .collect();
        let mut order = Vec::with_capacity(self.nodes.len());
        while let Some(Reverse((.., at))) = ready.pop() {
            order.push(at);
            for &dependent in &dependents[at] {
                waiting[dependent] -= 1;
                if waiting[dependent] == 0 {
                    ready.push(rank(dependent));
                }
            }
        }
        order
    }
}

fn inject(place: usize, param: &DeclaredParam, source: Source) -> Injection {
    let builtin_type = match (source, &param.ty) {
        (Source::Builtin(_), Ty::Named(named)) => Some(named.def),
        _ => None,
    };
    Injection {
        fixture: place as u32,
        builtin_type,
    }
}

/// False only if the types surely differ.
fn may_pass_as(provided: &Ty, received: &Ty) -> bool {
    let vague = |ty: &Ty| {
        ty.any(&mut |part| {
            matches!(
                part,
                Ty::Unknown | Ty::Param(_) | Ty::Union(_) | Ty::Frozen(_)
            )
        })
    };
    provided == received || vague(provided) || vague(received)
}

fn read_options(call: &TestingCall, reporter: &mut Reporter<'_>) -> (Scope, bool) {
    let [scope, autouse] = reporter.bind(call, ["scope", "autouse"]);
    let scope = scope
        .and_then(|scope| reporter.text(scope, "`scope`"))
        .and_then(|text| {
            let scope = Scope::ALL
                .into_iter()
                .find(|scope| scope.as_str() == text.value);
            if scope.is_none() {
                reporter
                    .nonconforming(
                        Code::BadFixture,
                        text.span,
                        format!("unknown scope `{}`", text.value.escape_debug()),
                    )
                    .suggest(text.value, Scope::ALL.map(Scope::as_str))
                    .note("a scope is \"function\", \"module\" or \"session\"");
            }
            scope
        });
    let autouse = autouse.is_some_and(|autouse| match autouse.kind {
        ConstantKind::Value(Literal::Bool(truth)) => truth,
        _ => {
            reporter.mismatch(autouse, "`autouse`", "a `bool`");
            false
        }
    });
    (scope.unwrap_or(Scope::Function), autouse)
}
