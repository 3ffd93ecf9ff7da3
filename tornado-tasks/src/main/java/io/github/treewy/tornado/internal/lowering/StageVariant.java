package io.github.treewy.tornado.internal.lowering;

import io.github.treewy.tornado.Stage;
import java.util.Collections;
import java.util.List;
import java.util.stream.Stream;
import uk.ac.manchester.tornado.api.KernelContext;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;

/**
 * A user's kernel for one stage, with the arguments that {@link io.github.treewy.tornado.StageLayout} describes.
 *
 * @param name of its launches
 * @param kernel a reference to a static method
 * @param threads in a block
 * @param columns of a state that a block covers
 */
public record StageVariant(String name, Stage stage, Object kernel, int threads, int columns) {
    /** The signature of every variant. */
    public static final List<Class<?>> PARAMETERS = Stream.concat(
                    Stream.<Class<?>>of(KernelContext.class, IntArray.class, IntArray.class),
                    Collections.<Class<?>>nCopies(10, FloatArray.class).stream())
            .toList();
}
