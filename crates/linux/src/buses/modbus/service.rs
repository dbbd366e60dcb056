//! A device as a service of the `tokio-modbus` server.

use std::pin::Pin;

use tarebus_device::Link;
use tarebus_modbus::{Registers, Server, Tcp};
use tokio_modbus::{ExceptionCode, Request, Response, server::Service};

use crate::Handle;

/// Answers the requests of a `tokio-modbus` server that an application already runs, just as
/// [`Runner::modbus_tcp`](crate::Runner::modbus_tcp) would. Start the runner too: it takes the
/// samples, and writes what is saved.
#[derive(Debug)]
pub struct ModbusService<D> {
    device: Handle<D>,
    session: Link,
}

impl<D> Clone for ModbusService<D> {
    fn clone(&self) -> Self {
        Self { device: self.device.clone(), session: self.session }
    }
}

impl<D: Registers> ModbusService<D> {
    /// A service whose clients share one master session. That is the last [`Link`], which a runner
    /// hands out only when all others are taken.
    pub fn new(device: Handle<D>) -> Self {
        Self { device, session: Link::new(Link::COUNT - 1).unwrap_or(Link::MODBUS) }
    }

    /// Uses another master session.
    #[doc(alias = "session")]
    #[must_use]
    pub fn with_link(self, link: Link) -> Self {
        Self { session: link, ..self }
    }
}

impl<D: Registers + Send + 'static> Service for ModbusService<D> {
    type Request = Request<'static>;
    type Response = Response;
    type Exception = ExceptionCode;
    type Future = Pin<Box<dyn Future<Output = Result<Response, ExceptionCode>> + Send>>;

    fn call(&self, request: Self::Request) -> Self::Future {
        let (mut device, mut server) = (self.device.clone(), Tcp::new().with_link(self.session));
        Box::pin(async move {
            let data = data(&request);
            let length = u16::try_from(data.len() + 2).unwrap_or(u16::MAX).to_be_bytes();
            let frame =
                [&[0; 4][..], &length, &[0, request.function_code().value()], &data].concat();
            let taken = device.request(|device, now| server.receive(now, &frame, device));
            taken.map_err(|_| ExceptionCode::IllegalDataValue)?;
            loop {
                let reply =
                    device.poll(|device, now| server.poll(now, device).map(|it| it[7..].to_vec()));
                match reply.as_deref() {
                    Some(&[0x80..=0xFF, code]) => return Err(ExceptionCode::new(code)),
                    // The server sends these bytes as they are.
                    Some([function, data @ ..]) => {
                        return Ok(Response::Custom(*function, data.to_vec().into()));
                    }
                    _ => device.changed().await.or(Err(ExceptionCode::ServerDeviceFailure))?,
                }
            }
        })
    }
}

/// What the request had after its function code.
fn data(request: &Request<'_>) -> Vec<u8> {
    let words =
        |words: &[u16]| words.iter().flat_map(|word| word.to_be_bytes()).collect::<Vec<_>>();
    let block = |first: u16, count: usize, bytes: Vec<u8>| {
        [words(&[first, count as u16]), vec![bytes.len() as u8], bytes].concat()
    };
    match *request {
        Request::ReadCoils(first, second)
        | Request::ReadDiscreteInputs(first, second)
        | Request::ReadInputRegisters(first, second)
        | Request::ReadHoldingRegisters(first, second)
        | Request::WriteSingleRegister(first, second) => words(&[first, second]),
        Request::WriteSingleCoil(address, is_on) => {
            words(&[address, if is_on { 0xFF00 } else { 0 }])
        }
        Request::WriteMultipleCoils(first, ref coils) => {
            let pack =
                |eight: &[bool]| eight.iter().rfold(0, |byte, &coil| byte << 1 | u8::from(coil));
            block(first, coils.len(), coils.chunks(8).map(pack).collect())
        }
        Request::WriteMultipleRegisters(first, ref values) => {
            block(first, values.len(), words(values))
        }
        Request::MaskWriteRegister(address, and, or) => words(&[address, and, or]),
        Request::ReadWriteMultipleRegisters(read, count, first, ref values) => {
            [words(&[read, count]), block(first, values.len(), words(values))].concat()
        }
        Request::ReadDeviceIdentification(code, object) => vec![14, code.value(), object],
        Request::ReportServerId => Vec::new(),
        Request::Custom(_, ref data) => data.to_vec(),
    }
}
