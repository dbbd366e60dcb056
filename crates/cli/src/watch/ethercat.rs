//! An EtherCAT master, with ethercrab.

use anyhow::{Context, Result, anyhow, ensure};
use ethercrab::{
    DefaultLock, MainDevice, MainDeviceConfig, PduStorage, SubDeviceGroup, Timeouts,
    std::{ethercat_now, tx_rx_task},
    subdevice_group::Op,
};
use tarebus::profiles::ByteOrder;

use super::{
    Master, PATIENCE, WatchOptions,
    dialect::{Dialect, OnEthercat, Shown, Words},
};

static FRAMES: PduStorage<16, { PduStorage::element_size(1100) }> = PduStorage::new();

struct Ethercat<'a> {
    master: MainDevice<'static>,
    group: SubDeviceGroup<64, 4096, DefaultLock, Op>,
    image: &'a OnEthercat,
    place: usize,
    is_big: bool,
    decimals: Option<u8>,
    /// The working counter of a cycle that every device takes part in.
    expected: Option<u16>,
}

pub(super) async fn open(
    interface: &str,
    dialect: &Dialect,
    options: &WatchOptions,
) -> Result<impl Master> {
    let image = dialect
        .on_ethercat
        .as_ref()
        .with_context(|| format!("the profile {} has no EtherCAT", dialect.profile))?;
    let (tx, rx, frames) = FRAMES.try_split().map_err(|()| anyhow!("the frames are in use"))?;
    tokio::spawn(tx_rx_task(interface, tx, rx).map_err(|cause| {
        anyhow!(
            "cannot use {interface}: {cause}; check the name with `ip link`, and grant CAP_NET_RAW"
        )
    })?);
    let timeouts =
        Timeouts { pdu: PATIENCE, eeprom: PATIENCE, mailbox_echo: PATIENCE, ..Timeouts::default() };
    let config = MainDeviceConfig { dc_static_sync_iterations: 10, ..MainDeviceConfig::default() };
    let master = MainDevice::new(frames, timeouts, config);
    let group = master.init_single_group::<64, 4096>(ethercat_now).await;
    let group = group.with_context(|| format!("no EtherCAT line answers on {interface}"))?;
    let place = usize::from(options.position - 1);
    ensure!(place < group.len(), "the line has {} devices: choose another --position", group.len());
    let decimals = group.subdevice(&master, place)?.sdo_read::<u8>(0x6132, 1).await.ok();
    let group = group.into_op(&master).await?;
    let size = group.subdevice(&master, place)?.inputs_raw().len();
    ensure!(
        image.sizes.contains(&size),
        "the device sends {size} bytes, unlike {}: is --profile right?",
        dialect.profile
    );
    let is_big = options.byte_order.unwrap_or(image.order) == ByteOrder::Big;
    let mut scale = Ethercat { master, group, image, place, is_big, decimals, expected: None };
    scale.cycle().await?;
    Ok(scale)
}

impl Ethercat<'_> {
    async fn cycle(&mut self) -> Result<()> {
        let counter =
            self.group.tx_rx(&self.master).await.context("lost the line")?.working_counter;
        ensure!(
            counter >= *self.expected.get_or_insert(counter),
            "a device has left the exchange of process data"
        );
        Ok(())
    }
}

impl Master for Ethercat<'_> {
    async fn read(&mut self) -> Result<Shown> {
        self.cycle().await?;
        let word = if self.is_big { u16::from_be_bytes } else { u16::from_le_bytes };
        let device = self.group.subdevice(&self.master, self.place)?;
        let words: Vec<_> = device.inputs_raw().as_chunks().0.iter().copied().map(word).collect();
        let mut shown = (self.image.read)(&Words { words: &words, is_high_first: self.is_big });
        shown.decimals = shown.decimals.or(self.decimals);
        Ok(shown)
    }

    async fn command(&mut self, code: u16) -> Result<()> {
        let bytes = if self.is_big { code.to_be_bytes() } else { code.to_le_bytes() };
        let device = self.group.subdevice(&self.master, self.place)?;
        device.outputs_raw_mut().iter_mut().zip(bytes).for_each(|(to, from)| *to = from);

        // A device takes only the latest outputs, so each word has to stay for a while.
        for _ in 0..5 {
            self.cycle().await?;
            tokio::time::sleep(super::PERIOD).await;
        }
        Ok(())
    }
}
