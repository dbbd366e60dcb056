//! A new instrument's profile, on Modbus and CANopen. With `eds` it prints its EDS; otherwise it
//! serves a simulated scale, on the two addresses given or else on the usual ones.

use tarebus::canopen::{Config, Declaration, Eds, NodeId, Pdo};
use tarebus::dictionary::{Address, DataType::*, Entry, Object};
use tarebus::profiles::{
    Action, Code, Condition, Flag, ModbusMap, ObjectMap, Point, Profile, Register,
};
use tarebus::{Command, Identity, Instrument, Quantity, Setting, Settings, Status, Weigher};
use tarebus::{adc::Simulator, linux::Runner, modbus::Functions};

const NET: Point = Point::Quantity(Quantity::Net);
const LIMIT: Point = Point::Setting(Setting::SETPOINT);
const STATUS: Point = Point::Flags(&[
    Flag::new(0, Condition::None(Status::INVALID)),
    Flag::new(1, Condition::Any(Status::STABLE)),
    Flag::new(2, Condition::Any(Status::NET)),
]);

const COMMANDS: &[Code] = &[
    Code::new(1, Action::Run(Command::Zero)),
    Code::new(2, Action::Run(Command::Tare)),
    Code::new(3, Action::Run(Command::ClearTare)),
];

const REGISTERS: &[Register] = &[
    Register::numbered(40001, "Net weight", I32, NET),
    Register::numbered(40003, "Status", U16, STATUS),
    Register::numbered(40004, "Command", U16, Point::Command),
    Register::numbered(40005, "Limit", I32, LIMIT),
];

const OBJECTS: &[Object<Point>] = &[
    Object::variable(0x2000, Entry::input("Net weight", I32), NET),
    Object::variable(0x2001, Entry::input("Status", U16), STATUS),
    Object::variable(0x2002, Entry::output("Command", U16), Point::Command),
    Object::variable(0x2003, Entry::parameter("Limit", I32), LIMIT),
];

const PDOS: Declaration = Declaration::new()
    .with_transmit_pdos(&[
        Pdo::new(&[Address::new(0x2000, 0), Address::new(0x2001, 0)]).with_event_millis(100)
    ])
    .with_receive_pdos(&[Pdo::new(&[Address::new(0x2002, 0)])]);

static CHECKWEIGHER: Profile = Profile::new("checkweigher")
    .with_commands(&[COMMANDS])
    .saving(&[Setting::SETPOINT])
    .with_modbus(ModbusMap::new(REGISTERS, Functions::all()))
    .with_objects(ObjectMap::new(OBJECTS))
    .with_canopen(&PDOS);

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut settings = Settings::new("6 kg".parse()?, "0.002 kg".parse()?)?;
    let mut adc = Simulator::new(&mut settings)?;
    adc.set_load("1.5".parse()?);
    let instrument = Instrument::new(&CHECKWEIGHER, Weigher::new(settings), Identity::TEST);
    let node = Config::new(NodeId::new(1)?);

    let argument = |n, default: &str| std::env::args().nth(n).unwrap_or(default.into());
    if argument(1, "") == "eds" {
        print!("{}", Eds::new(node, &instrument)?);
        return Ok(());
    }
    let mut running = Runner::new(instrument)
        .adc(adc)
        .modbus_tcp(argument(1, "127.0.0.1:5020"))
        .socketcand(argument(2, "127.0.0.1:29536"), node)
        .start()
        .await?;
    running.endpoints().iter().for_each(|endpoint| println!("{endpoint}"));
    println!("ready");
    Err(running.failure().await.into())
}
