/**
 * The kernels. TornadoVM compiles them to OpenCL C or CUDA C; as plain Java they give wrong results. Every {@code int}
 * parameter of an entry point is compiled in.
 *
 * <p>They keep to what both of its code generators get right:
 *
 * <ul>
 *   <li>A local array is used only by the method that allocates it; passed on, it is indexed by bytes. Each call site
 *       has one such array, which keeps its contents from one call to the next.
 *   <li>Barriers go through {@code Block}, and stand in no {@code if}. A block with no work runs its loops zero times.
 *   <li>No early return, no loop in an {@code else}, no {@code >>>}, and private arrays are written before they are read.
 *   <li>No {@code ?:} in a loop's condition. A kernel for OpenCL must not reach {@code dp4a}, even past a compiled-in flag.
 *   <li>Objects hold only numbers and private arrays, and never escape, so that they dissolve into registers.
 *   <li>A kernel has at most some hundreds of calls, counting those within calls. After 5,000 steps Graal stops
 *       inlining, and TornadoVM fails on "non-final objects" or on the sketch of {@code get}.
 * </ul>
 */
package io.github.treewy.tornado.internal.kernels;
