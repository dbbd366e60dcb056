//! Wide products and quotients, written for a small processor.
//!
//! A Cortex-M0+ has no divider, and only a 32-bit multiplier. Its compiler's routines take 80 cycles
//! for any 64-bit product and several hundred for any quotient. The functions here give the same
//! results in less time or less code. A 64-bit processor uses its own instructions.

const IS_SMALL: bool = usize::BITS < 64;

/// `value` × `factor`, which must fit 64 bits.
#[inline(always)]
pub(crate) fn times(value: i64, factor: u32) -> i64 {
    if IS_SMALL { times_in_parts(value, factor) } else { value * i64::from(factor) }
}

#[inline(never)]
fn times_in_parts(value: i64, factor: u32) -> i64 {
    if factor > 0xFFFF {
        return value * i64::from(factor);
    }
    let (low, high) = (value as u32, (value >> 32) as u32);
    let upper = u64::from(high.wrapping_mul(factor)) << 32 | u64::from((low & 0xFFFF) * factor);
    upper.wrapping_add(u64::from((low >> 16) * factor) << 16).cast_signed()
}

/// `value` / `divisor`, rounded down, where that is a small number. `divisor` must not be 0.
#[inline(always)]
pub(crate) fn small_quotient(value: u64, divisor: u64) -> u64 {
    match (u32::try_from(value), u32::try_from(divisor)) {
        (Ok(value), Ok(divisor)) if IS_SMALL => quotient_by_bits(value, divisor).into(),
        _ => value / divisor.max(1),
    }
}

/// It takes about 20 cycles for each bit of the result.
#[inline(never)]
fn quotient_by_bits(mut value: u32, divisor: u32) -> u32 {
    let (mut step, mut quotient) = (divisor.max(1), 0);
    while step <= value >> 1 {
        step <<= 1;
    }
    while step >= divisor.max(1) {
        quotient <<= 1;
        if value >= step {
            value -= step;
            quotient += 1;
        }
        step >>= 1;
    }
    quotient
}

/// Divides by a positive `divisor`, rounding half away from zero.
pub(crate) fn divide_rounding(value: i64, divisor: i64) -> i64 {
    let divisor = divisor.max(1);
    let (quotient, rest) = (value / divisor, (value % divisor).abs());
    if rest >= divisor - rest { quotient + value.signum() } else { quotient }
}

/// The whole product. For a small processor the compiler writes out 200 bytes of code at each.
#[cfg_attr(target_os = "none", inline(never))]
#[cfg_attr(not(target_os = "none"), inline)]
pub(crate) fn product(left: i64, right: i64) -> i128 {
    i128::from(left) * i128::from(right)
}

/// `value` × `factor` × 2^`shift` / `divisor`, rounded towards zero. `None` if the divisor is 0, or
/// if the result does not fit.
#[inline(never)]
pub(crate) fn scaled(value: i64, factor: i64, shift: u32, divisor: i128) -> Option<i64> {
    let dividend = product(value, factor);
    let (mut bits, size) = (dividend.unsigned_abs(), divisor.unsigned_abs());
    let (mut rest, mut quotient) = (0_u128, 0_i64);
    // Long division, since the compiler's routine for 128 bits takes a kilobyte.
    for _ in 0..u128::BITS + shift {
        rest = rest << 1 | bits >> 127;
        bits <<= 1;
        quotient = quotient.checked_add(quotient)?;
        if rest >= size {
            rest -= size;
            quotient += 1;
        }
    }
    Some(if (dividend < 0) == (divisor < 0) { quotient } else { -quotient })
}

#[cfg(test)]
mod tests {
    use super::*;

    const VALUES: [i64; 11] =
        [-(1 << 46) - 3, -(1 << 32), -70_001, -2, -1, 0, 1, 7, 65_536, 0xFFFF_FFFF, (1 << 46) + 5];

    #[test]
    fn a_product_in_parts_is_the_product() {
        for value in VALUES {
            for factor in [0, 1, 385, 0xFFFF, 0x1_0000] {
                assert_eq!(times_in_parts(value, factor), value * i64::from(factor));
            }
        }
    }

    #[test]
    fn a_quotient_by_bits_is_the_quotient() {
        let numbers = [1, 2, 3, 384, 385 << 16, 3_200_000, 1 << 31, u32::MAX - 1, u32::MAX];
        for divisor in numbers {
            for value in numbers.into_iter().chain([0]) {
                assert_eq!(quotient_by_bits(value, divisor), value / divisor);
            }
        }
    }

    #[test]
    fn the_long_division_agrees_with_the_standard_library() {
        for (value, factor) in VALUES.into_iter().flat_map(|a| VALUES.map(|b| (a, b))) {
            for (divisor, shift) in VALUES.into_iter().flat_map(|it| [(it, 0), (it, 30)]) {
                let exact = (product(value, factor) << shift).checked_div(divisor.into());
                let fitting = exact.filter(|it| it.unsigned_abs() < 1 << 63).map(|it| it as i64);
                assert_eq!(scaled(value, factor, shift, divisor.into()), fitting);
            }
        }
    }
}
