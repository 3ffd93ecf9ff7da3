package io.github.treewy.core.internal.cpu.x86;

/**
 * What kernels are assembled for.
 *
 * @param spareAdders whether vector additions have units of their own, which idle during products, as on AMD's Zen
 */
public record Processor(InstructionSet set, boolean spareAdders) {}
