package io.github.treewy.tests.conformance;

/**
 * Every operation against an fp64 reference. A back end joins with a subclass that supplies {@link #choice()} and {@link
 * #effort()}.
 */
public abstract class ConformanceSuite extends DeltaSuite
        implements ExecutableContract,
                RowContract,
                WeightContract,
                ProductContract,
                ConvolutionContract,
                AttentionContract,
                TopKContract,
                SampleContract,
                HugePoolContract {}
