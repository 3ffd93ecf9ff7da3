package io.github.treewy.core.internal.spi;

/**
 * How {@link Op.Sample} treats one output.
 *
 * @param temperature positive
 * @param topK 0 for no such cut
 * @param topP 1 for no such cut
 * @param minP 0 for no such cut
 * @param stream the key of the race's noise
 * @param proposal distinct tokens that stay out of the race
 */
public record Draw(double temperature, int topK, double topP, double minP, long stream, int[] proposal) {}
