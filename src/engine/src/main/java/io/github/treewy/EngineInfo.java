package io.github.treewy;

import io.github.treewy.core.Activations;
import java.util.Optional;

/** What an engine made of its options. Only this library implements it, and it may gain methods. */
public interface EngineInfo {
    /** The most tokens in a sequence, prompt included. */
    int context();

    /** How many sequences can run at once, given the memory. */
    int maxSequences();

    /** {@code mtp+ngram}, {@code ngram}, {@code none} and so on. */
    String drafter();

    Activations activations();

    /** The CPU back end's instruction set, such as {@code avx2}. */
    Optional<String> kernels();

    /** All that one sequence holds for its recurrent layers: states, node rows and convolution windows. */
    long stateBytes();

    /** The same under {@link io.github.treewy.core.CommitStrategy#STORE_ALL}, for the same largest tree. */
    long snapshotStateBytes();
}
