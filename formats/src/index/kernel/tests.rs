//! Each loop of the vector kernels against the portable one.

use fastrand::Rng;

use super::portable::Portable;
use crate::Entry;
use crate::index::record::{FAR, Kernel, OVERREAD, Pivots, Wide, WideEncoder};

#[cfg(target_arch = "x86_64")]
#[test]
fn avx2_agrees_with_the_portable_kernel() {
    match super::avx2::Avx2::detect() {
        Some(kernel) => check_kernel(kernel),
        None => assert!(matches!(super::Joiner::fastest(), super::Joiner::Portable)),
    }
}

#[cfg(target_arch = "aarch64")]
#[test]
fn neon_agrees_with_the_portable_kernel() {
    assert!(matches!(super::Joiner::fastest(), super::Joiner::Neon));
    check_kernel(super::neon::Neon);
}

fn check_kernel(kernel: impl Kernel) {
    let mut rng = Rng::with_seed(16);
    for _ in 0..3000 {
        check_dense(kernel, &mut rng);
        check_first_match::<2>(kernel, &mut rng);
        check_first_match::<4>(kernel, &mut rng);
        check_wide(kernel, &mut rng);
    }
}

fn check_dense(kernel: impl Kernel, rng: &mut Rng) {
    let len = 32 * rng.usize(..5);
    let one_in = rng.u8(1..20);
    let mut nibble = || if rng.u8(..one_in) == 0 { rng.u8(..15) } else { 15 };
    let [a, b] = [(); 2].map(|()| Vec::from_iter((0..len).map(|_| nibble() << 4 | nibble())));
    assert_eq!(kernel.join_dense(&a, &b).min(FAR), Portable.join_dense(&a, &b).min(FAR));
}

fn check_first_match<const W: usize>(kernel: impl Kernel, rng: &mut Rng) {
    // Few distinct bytes, so that items often match in part, and in the padding.
    let bytes = if W == 2 { 20 } else { 4 };
    let len = rng.usize(..150);
    let padded = Vec::from_iter((0..len * W + OVERREAD).map(|_| rng.u8(..bytes)));
    let needles = Vec::from_iter((0..rng.u8(..6)).map(|_| [(); W].map(|()| rng.u8(..bytes))));
    let haystack = Pivots { padded: &padded, len };
    assert_eq!(kernel.first_match(&needles, haystack), Portable.first_match(&needles, haystack));
}

fn check_wide(kernel: impl Kernel, rng: &mut Rng) {
    let [a, b] = [(); 2].map(|()| {
        let longest = rng.choice([255, 65_535, (1 << 31) - 1, (1 << 32) - 1, 1 << 40]).unwrap();
        let owner = rng.choice([1000, 100_000]).unwrap();
        let mut body = Vec::new();
        let mut encoder = WideEncoder::default();
        encoder.begin(owner, longest, &mut body);
        let mut pivot = 0;
        for _ in 0..rng.u32(..40) {
            pivot += rng.u32(1..20);
            encoder.push(Entry { pivot, distance: rng.u64(..=longest) }, &mut body);
        }
        encoder.end(&mut body);
        body
    });
    let [a, b] = [Wide::new(&a), Wide::new(&b)];
    assert_eq!(kernel.join_wide(&a, &b), Portable.join_wide(&a, &b));
}
