use tarebus_canopen::{Dbc, Eds};

use super::*;

fn mistake(objects: &[Object<Key>], pdos: &[Pdo]) -> String {
    let tank = Tank { objects: [OBJECTS, objects].concat().leak(), ..Tank::new() };
    Node::<4>::new(config().with_transmit_pdos(pdos.to_vec().leak()), &tank)
        .unwrap_err()
        .to_string()
}

#[test]
fn a_mistake_fails_construction_and_names_the_object() {
    let extra = |index, entry| [Object::variable(index, entry, Key::Level)];
    let number = Entry::input("Flow", DataType::U8);
    assert_eq!(mistake(&extra(0x2004, number), &[]), "2004h:00 (Flow) is declared twice");
    assert!(mistake(&extra(0x1FFF, number), &[]).starts_with("1FFFh:00 (Flow) is out of order"));
    assert!(
        mistake(&extra(0x5000, Entry::input("Label", DataType::Text)), &[])
            .starts_with("5000h:00 (Label) cannot go in a PDO")
    );
    assert_eq!(
        mistake(&[], &[Pdo::new(&[LEVEL; 3])]),
        "the PDO with the mapping 1A01h cannot carry 2000h:00: the mapped entries are too long for the PDO"
    );
    assert!(
        mistake(&[], &[Pdo::new(const { &[Address::new(0x2001, 0)] })])
            .contains("cannot carry 2001h:00")
    );
    assert!(mistake(&[], &[Pdo::new(&[LEVEL]).with_type(250)]).contains("1801h"));
    assert!(mistake(&[], &[Pdo::new(&[LEVEL]); 4]).contains("1804h"));

    let tank = Tank {
        objects: extra(0x1017, number).to_vec().leak(),
        declaration: const { &Declaration::new() },
        ..Tank::new()
    };
    assert_eq!(
        Node::<4>::new(config(), &tank).unwrap_err().to_string(),
        "1017h:00 (Flow) is declared twice"
    );
}

#[test]
fn a_builders_text_stays_text_in_the_descriptions() {
    const NAME: &str = "A\r\n[1000]\nB; \"é\"";
    let objects = vec![
        Object::variable(0x2000, Entry::input(NAME, DataType::I32), Key::Level),
        OBJECTS[1],
        OBJECTS[2],
    ];
    let mut tank = Tank { objects: objects.leak(), ..Tank::new() };
    tank.identity.product_name = NAME;
    let eds = Eds::new(config(), &tank).unwrap().to_string();
    assert_eq!(eds.lines().filter(|line| *line == "[1000]").count(), 1);
    assert!(eds.contains("\nProductName=A  [1000] B, \"?\"\n") && eds.is_ascii());
    let dbc = Dbc::new(config(), NodeId::new(5).unwrap(), &tank).unwrap().to_string();
    assert!(
        dbc.contains("BO_ 389 Node5_TPDO1: 4 Device\n SG_ A___1000__B______2000_00 : 0|32@1- "),
        "{dbc}"
    );
}

#[test]
fn the_eds_names_the_direction_of_writable_process_values() {
    let eds = Eds::new(config(), &Tank::new()).unwrap().to_string();
    assert!(eds.contains("[2002]\nParameterName=Speed\nObjectType=0x7\nDataType=0x0003\nAccessType=rww\nLowLimit=-100\n"));
    assert!(eds.contains("DefaultValue=$NODEID+0x180\n"));
}
