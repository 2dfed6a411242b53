// What the kernel is given for a box of many variables. Plain data, shared by every target.
// _stats/joint/genz/chain.py describes the fields, and the headers here have twins in Python.
#pragma once

#include <cstddef>
#include <cstdint>

namespace approxnorm::joint {

constexpr int points_per_block = 128, direction_count = 32;

// The limits are standardised, and are indexed by the variables as given.
struct Box {
    const double *lower, *upper, *width;
    // If `rank` is 0 these are the correlations. Otherwise their root, with so many columns.
    const double *matrix;
    std::ptrdiff_t stride; // between its rows
    int rank;
};

struct Chain {
    int size;
    double *factor, *low, *high, *width, *lead, *tilt, *centres;
    std::int64_t *order, *step;
    int rank, used; // how many draws there are, and how many limits
};

// Points [first, first + count) of one batch. `first` is a whole number of blocks.
struct Points {
    // For each draw: the first block of points, and then the directions.
    const std::uint64_t *table;
    const std::uint64_t *shifts;
    bool is_lattice;
    std::int64_t first, count;
};

// The derivatives of a sum's logarithm in the chain's fields of the same names.
struct Gradient {
    double *factor, *low, *high, *tilt;
};

struct Sums {
    double log_of_products, weights;
};

enum Kind { no_limits, one_sided, general, distant };

// A chain for draws and moments, as _stats/joint/truncated/proposal.py describes it.
struct Proposal {
    int size, rank;
    const double *factor, *low, *high, *centre, *mean, *log_mass, *pull, *miss;
    const double *origin, *unit, *least, *most;
    const std::int64_t *order, *step, *kinds;
};

// Up to a block of its points. Each of the first `drawn` steps has numbers, `stride` apart.
struct Proposed {
    int count, drawn;
    std::ptrdiff_t stride;
    const double *uniform;
    double *values, *logs, *variances;
};

// Some rows of _stats/joint/truncated/gibbs.py. Each row has `size` numbers in each field, and that
// many rows of slopes. All rows may share the slopes and the spreads.
struct Sweeps {
    int size, rows;
    std::ptrdiff_t count, stride; // of the sweeps in `trail`
    bool is_shared;
    const double *slopes, *spreads, *start, *lower, *upper, *mean;
    double *trail;
};

// Room for one thread's work, aligned to 64 bytes.
struct Workspace {
    double *next;
};

// What one target offers. `gradient` may be null.
struct Code {
    void (*factorise)(const void *coefficients, const Box &, bool reorder, bool always_tilts,
                      Chain &, Workspace);
    Sums (*sum_products)(const void *coefficients, const Chain &, const Points &,
                         const Gradient *gradient, Workspace);
    void (*propose)(const void *coefficients, const Proposal &, const Proposed &, Workspace);
    void (*sweep)(const void *coefficients, const Sweeps &, Workspace);
};

} // namespace approxnorm::joint
