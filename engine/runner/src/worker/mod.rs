//! A worker process: one thread that runs cases, and one that listens for the pool's signals.

mod case;
mod fixtures;
mod link;
mod measuring;
mod shared;
mod statics;

use std::cell::RefCell;
use std::io::{self, Read};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use incan_check::DefId;
use incan_vm::{Machine, Unit};

use crate::host::{Capture, RecordingHost, temp_root};
use crate::protocol::{Inbox, JobId, Order, Report, Settings, Signal, WORKER_ARGUMENT};
use crate::trace::WriteKind;
use link::{Link, Step};
use shared::SharedFixtures;
use statics::StaticsOwners;

/// Never returns if this process was started as a worker. Call it first in `main`.
pub fn work_if_asked() {
    if std::env::args_os()
        .nth(1)
        .is_none_or(|argument| argument != WORKER_ARGUMENT)
    {
        return;
    }
    let Err(error) = serve();
    eprintln!(
        "error: this is how `incan test` starts its workers, and is of no use by hand: {error}"
    );
    std::process::exit(2);
}

fn serve() -> io::Result<std::convert::Infallible> {
    let socket = UnixStream::from(io::stdin().as_fd().try_clone_to_owned()?);
    let signals = UnixStream::from(io::stderr().as_fd().try_clone_to_owned()?);
    socket.local_addr()?;
    // Nobody reads standard error while this process lives, so writing to it must never block.
    let explain_panic = std::panic::take_hook();
    let first_panic = std::sync::Once::new();
    std::panic::set_hook(Box::new(move |panic| {
        first_panic.call_once(|| explain_panic(panic))
    }));

    let link = Arc::new(Link::new(socket.try_clone()?));
    let orders = Rc::new(RefCell::new(Orders {
        socket,
        inbox: Inbox::default(),
        link: Arc::clone(&link),
        fetched: Vec::new(),
    }));
    let mut executor = Executor::new(Arc::clone(&link), orders);
    link.attach(executor.machine.interrupt_flag());
    std::thread::Builder::new()
        .name("signals".into())
        .spawn(move || listen(signals, &link))?;
    loop {
        executor.receive_batch();
        executor.run_batch();
    }
}

/// The socket closes when the pool's process ends, however it ends, and the worker follows.
fn listen(mut signals: UnixStream, link: &Link) {
    let mut bytes = [0; Signal::SIZE];
    while let Some(signal) = signals
        .read_exact(&mut bytes)
        .ok()
        .and_then(|()| Signal::decode(bytes))
    {
        link.heed(signal);
    }
    link.exit();
}

/// The pool's side of the conversation, read by the main loop and by the machine's loader.
struct Orders {
    socket: UnixStream,
    inbox: Inbox,
    link: Arc<Link>,
    /// The definitions that the machine had to ask for.
    fetched: Vec<DefId>,
}

impl Orders {
    fn next(&mut self) -> Order<'static> {
        loop {
            if let Some(order) = self.inbox.take() {
                return order;
            }
            match self.inbox.fill(&self.socket) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Ok(0) | Err(_) => self.link.exit(),
                Ok(_) => {}
            }
        }
    }

    /// Returns once the pool has taken note.
    fn announce(&mut self, job: JobId, path: &Path, kind: WriteKind) {
        Arc::clone(&self.link).ask(&Report::WillChange(job, path.into(), kind), || self.next());
    }

    fn fetch(&mut self, def: DefId) -> Vec<Unit> {
        self.fetched.push(def);
        Arc::clone(&self.link).ask(&Report::Need(def), || {
            let mut units = Vec::new();
            while let Order::Unit(unit) = self.next() {
                units.push(unit);
            }
            units
        })
    }
}

struct Executor {
    machine: Machine,
    link: Arc<Link>,
    orders: Rc<RefCell<Orders>>,
    settings: Rc<Settings>,
    shared: SharedFixtures,
    statics: StaticsOwners,
}

impl Executor {
    fn new(link: Arc<Link>, orders: Rc<RefCell<Orders>>) -> Self {
        let live = Arc::clone(&link);
        let capture = Capture::new(move |text| live.send_now(&Report::Output(text)));
        let pool = Rc::clone(&orders);
        let host = RecordingHost::new(
            capture,
            Box::new(move |job, path, kind| pool.borrow_mut().announce(job, path, kind)),
        );
        let source = Rc::clone(&orders);
        let loader = Box::new(move |def| source.borrow_mut().fetch(def));
        let machine = Machine::new(incan_stdlib::natives(), Box::new(host), loader);
        Self {
            machine,
            link,
            orders,
            settings: Rc::default(),
            shared: SharedFixtures::default(),
            statics: StaticsOwners::default(),
        }
    }

    fn host(&mut self) -> &mut RecordingHost {
        self.machine
            .host_as()
            .expect("the machine was made with this host")
    }

    fn receive_batch(&mut self) {
        let mut steps = Vec::new();
        let mut plan = None;
        loop {
            let order = self.orders.borrow_mut().next();
            match order {
                Order::Settings(settings) => self.adopt(settings.into_owned()),
                Order::Forget(module) => self.machine.forget(module),
                Order::Unit(unit) => self.machine.load(unit),
                Order::EndOfUnits | Order::Proceed => {}
                Order::Plan(next) => plan = Some(Arc::new(next.into_owned())),
                Order::Case(case) => steps.extend(plan.clone().map(|plan| Step::Case(plan, case))),
                Order::CloseModule(module) => steps.push(Step::CloseModule(module)),
                Order::CloseAll => steps.push(Step::CloseAll),
                Order::Go(batch) => return self.link.begin_batch(batch, steps),
            }
        }
    }

    fn adopt(&mut self, settings: Settings) {
        self.link.set_temp_root(temp_root(&settings.env));
        self.machine.set_language(settings.language);
        self.begin_regime(settings.regime);
        let settings = Rc::new(settings);
        self.host().capture.is_live = settings.nocapture;
        self.host().settings = Rc::clone(&settings);
        self.settings = settings;
    }

    fn run_batch(&mut self) {
        while let Some(step) = self.link.next_step() {
            match step {
                Step::Case(plan, order) => self.run_case(&plan, &order),
                Step::CloseModule(module) => self.close_module(module),
                Step::CloseAll => self.close_all(),
            }
        }
        self.end_groups();
        self.link.send_now(&Report::Idle);
    }
}
