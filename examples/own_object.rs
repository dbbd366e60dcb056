//! A profile with an object of the builder's own. Prints the EDS, which has that object too.

use tarebus::{
    AddedObjects, Identity, Instrument, Settings, Weigher,
    canopen::{Config, Eds, NodeId, Pdo},
    dictionary::{Address, DataType, Entry, Object, Objects, Place, Value},
    profiles::WT05,
};

/// Set it through `instrument.objects_mut()`.
struct Temperature(i16);

impl Objects for Temperature {
    type Key = ();

    fn objects(&self) -> &'static [Object<()>] {
        const { &[Object::variable(0x5000, Entry::input("Temperature", DataType::I16), ())] }
    }

    fn get(&self, (): (), _: Place) -> Value<'_> {
        self.0.into()
    }
}

impl AddedObjects for Temperature {}

/// Optional: a master can also map the object into any PDO that is not fixed.
const PDOS: &[Pdo] = &[Pdo::new(&[Address::new(0x5000, 0)])];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let settings = Settings::new("600 kg".parse()?, "0.1 kg".parse()?)?;
    let instrument =
        Instrument::new(&WT05, Weigher::new(settings), Identity::TEST).with_objects(Temperature(0));
    let config = Config::new(NodeId::new(1)?).with_transmit_pdos(PDOS);
    print!("{}", Eds::new(config, &instrument)?);
    Ok(())
}
