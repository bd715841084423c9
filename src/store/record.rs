//! Checksummed records: a CRC-32 of the rest, an index, a length, and that many bytes. Numbers are little-endian.

pub(super) fn frame(index: usize, payload: &[u8]) -> Vec<u8> {
    let body = [&(index as u64).to_le_bytes(), &(payload.len() as u64).to_le_bytes(), payload].concat();
    [&crc32fast::hash(&body).to_le_bytes(), &body[..]].concat()
}

/// The sound records, as an index and a payload each. A torn one ends them, and a corrupt one is passed over.
pub(super) fn records(mut bytes: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    std::iter::from_fn(move || {
        loop {
            let (checksum, body) = bytes.split_first_chunk()?;
            let (index, rest) = body.split_first_chunk()?;
            let (length, rest) = rest.split_first_chunk()?;
            let (payload, rest) = rest.split_at_checked(u64::from_le_bytes(*length).try_into().ok()?)?;
            bytes = rest;
            if crc32fast::hash(&body[..body.len() - rest.len()]) == u32::from_le_bytes(*checksum) {
                return Some((u64::from_le_bytes(*index).try_into().ok()?, payload));
            }
        }
    })
}
