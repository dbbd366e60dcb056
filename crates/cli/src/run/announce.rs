//! What the program prints once it serves.

use std::io::{self, IsTerminal};

use tarebus::linux::Endpoint;

use crate::{console, options::RunOptions};

/// Lists the endpoints. If `newcomer` is given, each comes with a command that the user can try.
pub(super) fn announce(
    endpoints: &[Endpoint],
    newcomer: Option<&RunOptions>,
    simulated: bool,
) -> String {
    let mut text = String::new();
    for endpoint in endpoints {
        text += &format!("{endpoint}\n");
        if let Some((options, socket)) = newcomer.zip(endpoint.socket) {
            text += &format!("    {}\n", line_to_paste(endpoint.bus, socket, options));
        }
    }
    if simulated && io::stdin().is_terminal() {
        text += &format!("Type {}.\n", console::COMMANDS);
    }
    // On a terminal the live weight takes the row after this.
    text + if io::stdout().is_terminal() { "ready\n\n" } else { "ready\n" }
}

/// A command that reads the gross weight.
fn line_to_paste(bus: &str, socket: std::net::SocketAddr, options: &RunOptions) -> String {
    let (host, port, node) = (socket.ip(), socket.port(), options.buses.node_id());
    let (register, object) = match options.profile.name() {
        "laumas-w" | "laumas-tlb" => (7, 0x4100),
        "wt05" | "vi704" => (1, 0x9130),
        _ => (0, 0x9130),
    };
    match bus {
        "web" => format!("http://{socket}/"),
        "modbus-tcp" => format!("mbpoll -1 -0 -B -t 4:int -r {register} -p {port} {host}"),
        _ => format!(
            "python3 -c \"import canopen; n = canopen.Network().connect(interface='socketcand', host='{host}', port={port}, channel='can0'); \
             print(int.from_bytes(n.add_node({node}).sdo.upload({object:#x}, 1), 'little', signed=True)); n.disconnect()\""
        ),
    }
}
