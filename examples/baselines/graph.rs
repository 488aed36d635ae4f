//! Numeric edge lists, and adjacency arrays made from them.

/// A source, a target and a length.
pub type WeightedEdge = (u32, u32, u32);

/// The lines `a b [length]` of a file, less blank lines and `#` or `%` comments.
pub fn read_rows(path: &str) -> Result<Vec<WeightedEdge>, String> {
    let text =
        std::fs::read_to_string(path).map_err(|cause| format!("cannot read {path}: {cause}"))?;
    let parse = |line: &str| {
        let mut numbers = line.split_ascii_whitespace().map(|field| field.parse().ok());
        Some((numbers.next()??, numbers.next()??, numbers.next().unwrap_or(Some(1))?))
    };
    (1..)
        .zip(text.lines())
        .filter(|(_, line)| !line.trim().is_empty() && !line.starts_with(['#', '%']))
        .map(|(number, line)| {
            parse(line).ok_or_else(|| format!("{path}, line {number}: expected `a b [length]`"))
        })
        .collect()
}

/// A graph on the numbers up to its largest, without loops or parallel arcs.
pub struct InputGraph {
    /// The arcs by source and then, if the graph is directed, by target.
    pub sides: Vec<AdjacencyArrays>,
}

impl InputGraph {
    pub fn new(mut arcs: Vec<WeightedEdge>, directed: bool) -> Self {
        let vertices = arcs.iter().map(|&(a, b, _)| a.max(b) as usize + 1).max().unwrap_or(0);
        let reversed: Vec<WeightedEdge> =
            arcs.iter().map(|&(a, b, length)| (b, a, length)).collect();
        let sides = if directed {
            vec![arcs, reversed]
        } else {
            arcs.extend(reversed);
            vec![arcs]
        };
        InputGraph {
            sides: sides.into_iter().map(|arcs| AdjacencyArrays::new(vertices, arcs)).collect(),
        }
    }

    pub fn vertices(&self) -> usize {
        self.sides[0].starts.len() - 1
    }

    /// The side that holds the reverse of `side`'s arcs.
    pub fn opposite(&self, side: usize) -> usize {
        self.sides.len() - 1 - side
    }
}

pub struct AdjacencyArrays {
    starts: Vec<usize>,
    neighbours: Vec<u32>,
    lengths: Vec<u32>,
}

impl AdjacencyArrays {
    fn new(vertices: usize, mut arcs: Vec<WeightedEdge>) -> Self {
        arcs.retain(|(a, b, _)| a != b);
        arcs.sort_unstable();
        arcs.dedup_by_key(|&mut (a, b, _)| (a, b));
        let start = |vertex| arcs.partition_point(|arc| (arc.0 as usize) < vertex);
        let (neighbours, lengths) = arcs.iter().map(|&(_, b, length)| (b, length)).unzip();
        AdjacencyArrays { starts: (0..=vertices).map(start).collect(), neighbours, lengths }
    }

    pub fn neighbours(&self, vertex: u32) -> &[u32] {
        &self.neighbours[self.starts[vertex as usize]..self.starts[vertex as usize + 1]]
    }

    /// Each neighbour, with the length of the arc.
    pub fn arcs(&self, vertex: u32) -> impl Iterator<Item = (u32, u32)> {
        let lengths = &self.lengths[self.starts[vertex as usize]..];
        self.neighbours(vertex).iter().copied().zip(lengths.iter().copied())
    }
}
