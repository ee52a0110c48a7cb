/* eddykit's closure `local`, in plain C99. `les-step --list-models` prints its formula.
 *
 * To use it in a finite-volume solver, copy the first part of this file, and at each evaluation:
 *   1. find the velocity gradient at the centre of each cell;
 *   2. give each of the six components of its symmetric part to local_small_scales;
 *   3. call local_stress in each cell, and add -d tau_ij / d x_j to the rate of change of u_i.
 * The filter reaches three cells, so a parallel solver exchanges halos between its passes.
 *
 * The second part lets eddykit run this file, which is how it is tested:
 *   cc -O2 local.c -lm -o local
 *   les-step u.npy --closure-cmd ./local --closure-kind stress --steps 10 -o v.npy
 */

#include <math.h>
#include <stddef.h>

/* p, q, s and r: for spectral derivatives, and for differences of the second order. */
static const double LOCAL_STRENGTHS[2][4] = {{0.0745, 0.0133, 0.016, 369}, {0.275, 0.0648, 0.165, 133}};
static const double LOCAL_U = 0.229, LOCAL_V = 0.0335, LOCAL_E = 0.0383, LOCAL_A = 0.443, LOCAL_B = 2.01;

/* A symmetric tensor is stored as xx, yy, zz, xy, xz, yz. */
static const int LOCAL_ROW[6] = {0, 1, 2, 0, 0, 1}, LOCAL_COLUMN[6] = {0, 1, 2, 1, 2, 2};

/* A block of n[0] by n[1] by n[2] cells, whose last index runs fastest. */
struct local_grid {
    size_t n[3];
    const double *widths[3]; /* of the cells along each axis */
    int is_periodic[3];      /* if not, the block ends in walls */
};

/* The filter (1/4, 1/2, 1/4) along one axis. On stretched cells its weights keep the mean. */
static void local_smooth(const struct local_grid *grid, int axis, const double *from, double *to)
{
    const size_t n = grid->n[axis], count = grid->n[0] * grid->n[1] * grid->n[2];
    const size_t stride = axis == 2 ? 1 : axis == 1 ? grid->n[2] : grid->n[1] * grid->n[2];
    const double *width = grid->widths[axis];
    for (size_t cell = 0; cell < count; cell++) {
        const size_t i = cell / stride % n;
        /* A cell at a wall is its own neighbour, so nothing crosses the wall. */
        const size_t below = i > 0 ? i - 1 : grid->is_periodic[axis] ? n - 1 : i;
        const size_t above = i + 1 < n ? i + 1 : grid->is_periodic[axis] ? 0 : i;
        const double *line = from + (cell - i * stride), here = from[cell];
        to[cell] = here + ((width[i] + width[below]) * (line[below * stride] - here) +
                           (width[i] + width[above]) * (line[above * stride] - here)) / (8 * width[i]);
    }
}

/* Leaves only the smallest scales of `values`. `scratch` has room for two numbers in each cell. */
void local_small_scales(const struct local_grid *grid, double *values, double *scratch)
{
    const size_t count = grid->n[0] * grid->n[1] * grid->n[2];
    for (int pass = 0; pass < 3; pass++) {
        local_smooth(grid, 0, values, scratch);
        local_smooth(grid, 1, scratch, scratch + count);
        local_smooth(grid, 2, scratch + count, scratch);
        for (size_t cell = 0; cell < count; cell++) values[cell] -= scratch[cell];
    }
}

/* Removes the trace of t, and returns t:t. */
static double local_deviator(double t[6])
{
    const double mean = (t[0] + t[1] + t[2]) / 3;
    double square = 0;
    for (int c = 0; c < 6; c++) {
        if (c < 3) t[c] -= mean;
        square += (c < 3 ? 1 : 2) * t[c] * t[c];
    }
    return square;
}

/* The stress tau of one cell. g[3 * i + j] is du_i/dx_j, and small_strain comes from
 * local_small_scales. nu is the fluid's viscosity. Give 1 for is_second_order in a finite-volume
 * solver. It returns the eddy viscosity that would limit an explicit step as much. On unequal cells
 * tau has a trace, which the pressure takes up. */
double local_stress(const double g[9], const double small_strain[6], const double spacing[3],
                    double nu, int is_second_order, double tau[6])
{
    const double *strengths = LOCAL_STRENGTHS[is_second_order != 0];
    const double p = strengths[0], q = strengths[1], s = strengths[2], r = strengths[3];
    double strain[6], small[6], square[6], gradient_square = 0;
    for (int c = 0; c < 6; c++) {
        const int i = LOCAL_ROW[c], j = LOCAL_COLUMN[c];
        strain[c] = (g[3 * i + j] + g[3 * j + i]) / 2;
        small[c] = small_strain[c];
        square[c] = tau[c] = 0;
        for (int k = 0; k < 3; k++)
            square[c] += (g[3 * i + k] * g[3 * k + j] + g[3 * j + k] * g[3 * k + i]) / 2;
    }
    for (int c = 0; c < 9; c++) gradient_square += g[c] * g[c];
    const double size = sqrt(2 * local_deviator(strain)), small_size = sqrt(2 * local_deviator(small));
    if (gradient_square == 0 || small_size == 0) return 0;

    /* x is zero in a pure shear, and so at a wall. */
    const double x = sqrt(local_deviator(square)) / gradient_square, cube = x * x * x;
    const double delta = cbrt(spacing[0] * spacing[1] * spacing[2]), area = delta * delta;
    const double stretch =
        (spacing[0] * spacing[0] + spacing[1] * spacing[1] + spacing[2] * spacing[2]) / (3 * area);
    const double scale = area * small_size, low = r * nu / scale, high = 1 / (1 + low * low);
    /* Times two sides of the cell, this is the large scales' viscosity for one component. */
    const double of_large = small_size * (p * high + (LOCAL_E + LOCAL_A * high) * (1 - 1 / stretch)) *
                            cube / (cube + LOCAL_U * LOCAL_U * LOCAL_U) * size / (size + small_size);
    double of_small = scale * (q + (s - q) * high) * cube / (cube + LOCAL_V * LOCAL_V * LOCAL_V) /
                      (1 + LOCAL_B * (stretch - 1));
    /* This bound keeps the flat cells at a wall from needing a very short step. */
    const double shortest = fmin(spacing[0], fmin(spacing[1], spacing[2]));
    const double most = (is_second_order ? 0.25 : 0.1) * shortest * shortest * size;
    of_small = fmin(of_small, most);
    for (int c = 0; c < 6; c++) {
        const double own = fmin(of_large * spacing[LOCAL_ROW[c]] * spacing[LOCAL_COLUMN[c]], most);
        tau[c] = -2 * (own * (strain[c] - small[c]) + of_small * small[c]);
    }
    const double longest = fmax(spacing[0], fmax(spacing[1], spacing[2]));
    return fmax(fmin(of_large * shortest * longest, most), of_small);
}

/* ---- The second part: eddykit's closure protocol, with the gradient from its shared file ------- */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void require(int condition, const char *remedy)
{
    if (condition) return;
    fprintf(stderr, "local: %s\n", remedy);
    exit(2);
}

static char *variable(const char *name)
{
    require(getenv(name) != NULL, "run this as the --closure-cmd of an eddykit tool, on Linux");
    return getenv(name);
}

static double *numbers(size_t count)
{
    double *values = calloc(count, sizeof(double));
    require(values != NULL, "there is too little memory: use a coarser grid");
    return values;
}

/* Reads a list with commas. */
static void read_list(char *text, size_t count, double *values)
{
    for (size_t i = 0; i < count; i++, text++) values[i] = strtod(text, &text);
}

/* Returns 0 once the run has ended. */
static int skip_line(void)
{
    int letter;
    while ((letter = getchar()) != '\n' && letter != EOF) {}
    return letter != EOF;
}

/* The first velocity comes as a .npy array, of which only the shape is needed. */
static struct local_grid read_grid(void)
{
    struct local_grid grid = {{0, 0, 0}, {NULL, NULL, NULL}, {1, getenv("EDDYKIT_WALLS") == NULL, 1}};
    char header[256], *shape = NULL;
    double box[3], *widths[3];
    read_list(variable("EDDYKIT_BOX"), 3, box);
    if (fread(header, 1, 10, stdin) == 10 && fgets(header, sizeof header, stdin))
        shape = strchr(header, '(');
    require(shape && sscanf(shape, "(3, %zu, %zu, %zu", grid.n, grid.n + 1, grid.n + 2) == 3,
            "the input is no velocity: run this as the --closure-cmd of an eddykit tool");
    for (size_t byte = 0; byte < 24 * grid.n[0] * grid.n[1] * grid.n[2]; byte++) getchar();
    for (int axis = 0; axis < 3; axis++) {
        grid.widths[axis] = widths[axis] = numbers(grid.n[axis]);
        for (size_t i = 0; i < grid.n[axis]; i++) widths[axis][i] = box[axis] / (double)grid.n[axis];
    }
    require(atof(variable(grid.is_periodic[1] ? "EDDYKIT_FILTER_WIDTH" : "EDDYKIT_LOCAL_WIDTH")) == 1,
            "the filter is one cell wide: leave out --dealias and --filter-width");
    if (!grid.is_periodic[1]) {
        read_list(variable("EDDYKIT_DELTAS"), grid.n[1], widths[1]);
        for (size_t i = 0; i < grid.n[1]; i++)
            widths[1][i] = pow(widths[1][i], 3) / (widths[0][0] * widths[2][0]);
    }
    return grid;
}

/* Turns the nine arrays of `gradient` into the six of `tau`. */
static void answer(const struct local_grid *grid, const double *gradient, double *tau, double *scratch)
{
    const size_t *n = grid->n, count = n[0] * n[1] * n[2];
    const double nu = atof(variable("EDDYKIT_NU"));
    const int is_second_order = strcmp(variable("EDDYKIT_SCHEME"), "staggered") == 0;
    for (int c = 0; c < 6; c++) {
        const double *one = gradient + (3 * LOCAL_ROW[c] + LOCAL_COLUMN[c]) * count;
        const double *other = gradient + (3 * LOCAL_COLUMN[c] + LOCAL_ROW[c]) * count;
        for (size_t cell = 0; cell < count; cell++) tau[c * count + cell] = (one[cell] + other[cell]) / 2;
        local_small_scales(grid, tau + c * count, scratch);
    }
    for (size_t cell = 0; cell < count; cell++) {
        const double spacing[3] = {grid->widths[0][0], grid->widths[1][cell / n[2] % n[1]], grid->widths[2][0]};
        double g[9], small[6], own[6];
        for (int c = 0; c < 9; c++) g[c] = gradient[c * count + cell];
        for (int c = 0; c < 6; c++) small[c] = tau[c * count + cell];
        local_stress(g, small, spacing, nu, is_second_order, own);
        for (int c = 0; c < 6; c++) tau[c * count + cell] = own[c];
    }
}

int main(void)
{
    FILE *shared = fopen(variable("EDDYKIT_SHARED"), "r+b");
    require(shared && setvbuf(shared, NULL, _IONBF, 0) == 0, "the tool's shared file cannot be opened");
    const struct local_grid grid = read_grid();
    const size_t count = grid.n[0] * grid.n[1] * grid.n[2];
    double *gradient = numbers(9 * count), *tau = numbers(6 * count), *scratch = numbers(2 * count);
    require(fwrite(gradient, 8, 9 * count, shared) == 9 * count, "the shared file is full");
    setvbuf(stdout, NULL, _IOLBF, BUFSIZ);
    puts("share");
    while (skip_line() && puts("gradient 0") >= 0 && skip_line()) {
        rewind(shared);
        require(fread(gradient, 8, 9 * count, shared) == 9 * count, "the shared file has no gradient");
        answer(&grid, gradient, tau, scratch);
        rewind(shared);
        require(fwrite(tau, 8, 6 * count, shared) == 6 * count, "the shared file is full");
        puts("answer 0 6");
    }
    return 0;
}
