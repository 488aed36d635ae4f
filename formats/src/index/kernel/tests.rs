//! Each loop of the vector kernels against the portable one.

use std::array::from_fn;

use fastrand::Rng;

use super::portable::Portable;
use crate::Entry;
use crate::index::record::{CHUNK, Kernel, OVERREAD, Pivots, Wide, WideEncoder};

#[cfg(target_arch = "x86_64")]
#[test]
fn avx2_agrees_with_the_portable_kernel() {
    match super::avx2::Avx2::detect() {
        Some(kernel) => check_kernel(kernel),
        None => assert!(matches!(super::AnyKernel::fastest(), super::AnyKernel::Portable)),
    }
}

#[cfg(target_arch = "aarch64")]
#[test]
fn neon_agrees_with_the_portable_kernel() {
    assert!(matches!(super::AnyKernel::fastest(), super::AnyKernel::Neon));
    check_kernel(super::neon::Neon);
}

fn check_kernel(kernel: impl Kernel) {
    let mut rng = Rng::with_seed(16);
    for _ in 0..3000 {
        check_dense(kernel, &mut rng);
        check_first_match::<1>(kernel, &mut rng);
        check_first_match::<2>(kernel, &mut rng);
        check_first_match::<4>(kernel, &mut rng);
        check_wide(kernel, &mut rng);
    }
}

fn check_dense(kernel: impl Kernel, rng: &mut Rng) {
    fn joined(kernel: impl Kernel, parts: &[([u8; CHUNK], u8); 3], table: [u8; CHUNK]) -> [u8; 2] {
        let [a, b, c] = parts.map(|(bytes, away)| kernel.lengths(&bytes, away));
        [0, 1].map(|half| {
            let nearest = kernel.lesser(kernel.lesser(a[half], b[half]), kernel.load(table));
            kernel.least(kernel.sum(nearest, c[half]))
        })
    }
    let one_in = rng.u8(1..20);
    let nibble = |rng: &mut Rng| if rng.u8(..one_in) == 0 { rng.u8(..15) } else { 15 };
    let parts =
        from_fn(|_| (from_fn(|_| nibble(rng) << 4 | nibble(rng)), rng.u8(..) >> rng.u8(..8)));
    let table = from_fn(|_| rng.u8(100..));
    assert_eq!(joined(kernel, &parts, table), joined(Portable, &parts, table));
}

fn check_first_match<const W: usize>(kernel: impl Kernel, rng: &mut Rng) {
    // Few distinct bytes, so that items often match in part, and in the padding.
    let bytes = [200, 30, 0, 4][W - 1];
    let lens = [rng.usize(..20), rng.usize(..150)];
    let padded = lens.map(|len| Vec::from_iter((0..len * W + OVERREAD).map(|_| rng.u8(..bytes))));
    let [needles, haystack] = [0, 1].map(|at| Pivots::<W> { padded: &padded[at], len: lens[at] });
    assert_eq!(kernel.first_match(needles, haystack), Portable.first_match(needles, haystack));
    for &needle in needles.items() {
        assert_eq!(kernel.position(needle, haystack), Portable.position(needle, haystack));
    }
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
