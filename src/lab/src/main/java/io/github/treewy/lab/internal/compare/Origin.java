package io.github.treewy.lab.internal.compare;

import com.fasterxml.jackson.annotation.JsonCreator;
import com.fasterxml.jackson.annotation.JsonValue;

/**
 * Where CUDA source comes from.
 *
 * @param label the name in reports and in JSON
 */
public record Origin(@JsonValue String label) {
    /** Generated from the Java kernels that the product runs. */
    public static final Origin JAVA = new Origin("java");

    /** The same, with the delta rule as its four named stages. */
    public static final Origin JAVA_STAGED = new Origin("java-staged");

    /** Written as CUDA. It covers the delta rule, and products of few rows. */
    public static final Origin HAND = new Origin("hand");

    @JsonCreator(mode = JsonCreator.Mode.DELEGATING)
    public Origin {}

    /** The Java kernels, with a user's in place of one stage. */
    public static Origin of(Variant variant) {
        return new Origin(variant.label());
    }

    @Override
    public String toString() {
        return label;
    }
}
