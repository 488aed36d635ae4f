//! What the system is told about a mapped index.

use hopdb_formats::index::Access;

use super::model::{Model, Recipe};
use crate::query::{Engine, Heading};

/// Whether the kernel has the index's map down for random reads.
fn reads_only_pages(index: &Engine) -> bool {
    let name = index.file.path().file_name().unwrap().to_str().unwrap();
    let maps = std::fs::read_to_string("/proc/self/smaps").unwrap();
    let mut lines = maps.lines().skip_while(|line| !line.ends_with(name));
    let flags = lines.find(|line| line.starts_with("VmFlags:")).unwrap();
    flags.split(' ').any(|flag| flag == "rr")
}

#[test]
fn an_index_is_read_ahead_only_for_many_queries_or_one_to_all() {
    let model = Model::new(Recipe { vertices: 20_000, entries: 150, ..Recipe::SMALL });
    let file = model.write(usize::MAX);
    let pairs: Vec<_> = (0..10_000).map(|source| (source, source + 10_000)).collect();
    let uses: [&dyn Fn(&Engine); 3] = [
        &|index| pairs.iter().try_for_each(|&(s, t)| index.distance(s, t).map(drop)).unwrap(),
        &|index| index.distances(&[pairs[0]; 1000], |&pair| pair, drop).unwrap(),
        &|index| drop(index.one_to_all(0, Heading::OUT).unwrap()),
    ];
    for heavy_use in uses {
        let index = Engine::open(file.path(), Access::Mapped).unwrap();
        index.distance(5000, 15_000).unwrap();
        assert!(reads_only_pages(&index));
        heavy_use(&index);
        assert!(!reads_only_pages(&index));
    }
}
