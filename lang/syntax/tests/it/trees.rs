//! What the tree holds.

use incan_syntax::ast::*;

use crate::{TOUR, functions, in_function, valid};

fn body(lines: &str) -> Vec<Stmt> {
    functions(&valid(&in_function(lines)))[0]
        .body
        .clone()
        .unwrap()
}

fn expr(text: &str) -> ExprKind {
    match body(&format!("return {text}")).remove(0).kind {
        StmtKind::Return(Some(value)) => value.kind,
        other => panic!("{other:?}"),
    }
}

fn grouped(kind: &ExprKind) -> String {
    match kind {
        ExprKind::Name(name) => name.to_string(),
        ExprKind::Unary(op, operand) => format!("({} {})", op.symbol(), grouped(&operand.kind)),
        ExprKind::Binary(op, a, b) => format!(
            "({} {} {})",
            grouped(&a.kind),
            op.symbol(),
            grouped(&b.kind)
        ),
        ExprKind::Range { start, end, .. } => {
            format!("({}..{})", grouped(&start.kind), grouped(&end.kind))
        }
        ExprKind::Try(operand) => format!("{}?", grouped(&operand.kind)),
        other => panic!("{other:?}"),
    }
}

#[test]
fn operators_bind_as_on_the_toolchain() {
    for (text, expected) in [
        ("a - b - c * d", "((a - b) - (c * d))"),
        ("-a ** b ** c", "(- (a ** (b ** c)))"),
        ("a * b ** -c?", "(a * (b ** (- c?)))"),
        (
            "not a == b and not c or d",
            "(((not (a == b)) and (not c)) or d)",
        ),
        ("a < b < c", "((a < b) < c)"),
        ("a not in b..c + d", "(a not in (b..(c + d)))"),
        ("a | b ^ c & d << e", "(a | (b ^ (c & (d << e))))"),
        ("a is not b |> c", "((a is not b) |> c)"),
    ] {
        assert_eq!(grouped(&expr(text)), expected);
    }
}

#[test]
fn literals_have_their_values() {
    for (text, expected) in [
        (
            "340282366920938463463374607431768211455",
            Literal::Int(u128::MAX),
        ),
        ("1_0.2_5E-1", Literal::Float(Float(1.025))),
        ("1_9.90d", Literal::Decimal("19.90".into())),
        (
            r#""a\n\"\'\x41\\n\é""#,
            Literal::Str("a\n\"\\'\\x41\\n\\é".into()),
        ),
        (r#""""a "b" ""c""""#, Literal::Str(r#"a "b" ""c"#.into())),
        ("''", Literal::Str("".into())),
        (r"b'\x41\0\q\\x'", Literal::Bytes(b"A\0\\q\\x".to_vec())),
    ] {
        assert!(
            matches!(expr(text), ExprKind::Literal(found) if found == expected),
            "{text}"
        );
    }
}

#[test]
fn f_strings_keep_doubled_braces_and_only_the_debug_spec() {
    let ExprKind::FString(parts) = expr(r#"f"{{{a}}}\t{d["k"]:?}{b:>6}\{""#) else {
        panic!()
    };
    let shown = parts.iter().map(|part| match part {
        FStringPart::Text(text) => text.as_str(),
        FStringPart::Value { debug: true, .. } => "<debug>",
        FStringPart::Value { debug: false, .. } => "<plain>",
    });
    assert_eq!(shown.collect::<String>(), "{{<plain>}}\t<debug><plain>\\{{");
}

#[test]
fn brackets_before_a_call_are_type_arguments() {
    assert!(matches!(expr("f[int](1)"), ExprKind::Call(call) if call.type_args.len() == 1));
    assert!(
        matches!(expr("g()[0](1)"), ExprKind::Call(call) if matches!(call.callee.kind, ExprKind::Index(..)))
    );
}

#[test]
fn assert_is_takes_a_pattern() {
    let kinds = body("assert a is Some(b)\nassert a is None\nassert a is not None\nassert = 1");
    let is_pattern = |statement: &Stmt| {
        matches!(
            statement.kind,
            StmtKind::Assert {
                kind: AssertKind::Is(..),
                ..
            }
        )
    };
    assert_eq!(
        kinds.iter().map(is_pattern).collect::<Vec<_>>(),
        [true, true, false, false]
    );
}

#[test]
fn imports_know_their_root() {
    let module = valid(TOUR);
    let roots = module.items.iter().filter_map(|item| match &item.kind {
        ItemKind::Import(import) => Some((import.root.clone(), import.segments[0].as_str())),
        _ => None,
    });
    let rust = ImportRoot::Rust {
        version: Some("1".into()),
        features: vec!["std".into()],
    };
    let expected = [
        (ImportRoot::Std, "async"),
        (ImportRoot::Plain, "shop"),
        (ImportRoot::Python, "numpy"),
        (ImportRoot::Std, "testing"),
        (ImportRoot::Super(1), "shared"),
        (ImportRoot::Crate, "config"),
        (rust, "serde_json"),
        (ImportRoot::Plain, "prices"),
    ];
    assert_eq!(roots.collect::<Vec<_>>(), expected);
}

#[test]
fn only_a_function_that_yields_is_a_generator() {
    let module = valid(&(in_function("if a:\n    yield 1") + &in_function("pass")));
    let flags: Vec<_> = functions(&module)
        .iter()
        .map(|function| function.signature.is_generator)
        .collect();
    assert_eq!(flags, [true, false]);
}

#[test]
fn library_syntax_is_opaque_only_after_a_library_import() {
    let function = in_function(
        "route \"/\":\n    get -> handler\nrows = query { FROM orders }\nif flag:\n    pass",
    );
    assert!(!incan_syntax::parse(&function).errors.is_empty());

    let module = valid(&format!(
        "from pub::kit import x\nbinding LibC:\n    header = h\n{function}"
    ));
    assert!(matches!(module.items[1].kind, ItemKind::Opaque(_)));
    let [block, binding, ordinary] = functions(&module)[0].body.as_deref().unwrap() else {
        panic!()
    };
    let StmtKind::Opaque(block) = &block.kind else {
        panic!()
    };
    assert_eq!(
        block.names.iter().map(Ident::as_str).collect::<Vec<_>>(),
        ["route", "get", "handler"]
    );
    assert!(
        matches!(&binding.kind, StmtKind::Bind { value, .. } if matches!(value.kind, ExprKind::Opaque(_)))
    );
    assert!(matches!(ordinary.kind, StmtKind::If { .. }));

    let mistake = format!("from pub::kit import x\n{}", in_function("total = 1 + * 2"));
    assert_eq!(incan_syntax::parse(&mistake).errors.len(), 1);
}

#[test]
fn the_rfc_spelling_of_testing_brings_async() {
    let module = valid("from testing import fixture\nasync def f() -> int:\n    yield await g()\n");
    assert!(functions(&module)[0].signature.is_async);
}
