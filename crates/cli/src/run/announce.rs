//! What the program prints once it serves.

use std::io::{self, IsTerminal, Write};

use tarebus::linux::Endpoint;

use crate::{console, options::RunOptions};

/// Prints the endpoints, and with `newcomer` a command to try for each.
pub(super) fn announce(
    endpoints: &[Endpoint],
    newcomer: Option<&RunOptions>,
    simulated: bool,
) -> io::Result<()> {
    let mut out = io::stdout().lock();
    for endpoint in endpoints {
        writeln!(out, "{endpoint}")?;
        if let Some((options, socket)) = newcomer.zip(endpoint.socket) {
            writeln!(out, "    {}", line_to_paste(endpoint.bus, socket, options))?;
        }
    }
    if simulated && io::stdin().is_terminal() {
        writeln!(out, "Type {}.", console::COMMANDS)?;
    }
    // On a terminal the live weight takes the row after this.
    writeln!(out, "ready{}", if io::stdout().is_terminal() { "\n" } else { "" })
}

/// A command that reads the gross weight.
fn line_to_paste(bus: &str, socket: std::net::SocketAddr, options: &RunOptions) -> String {
    let (host, port, node) = (socket.ip(), socket.port(), options.canopen.node_id);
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
