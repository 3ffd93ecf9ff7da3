package io.github.treewy.model.internal.checkpoint;

import java.nio.file.Path;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What a model's files hold. A part that could not be read is null or empty, and {@code refusals} says why.
 *
 * @param path the folder, or the GGUF
 * @param format {@code GGUF}, {@code safetensors} or {@code MLX}
 * @param architecture by the format's name for it
 * @param mtpHead {@code built in}, the file that the head is in, or null
 * @param headOnly whether this is an MTP head's own file
 * @param refusals empty if the model would run
 */
public record Inspection(
        String name,
        Path path,
        String format,
        String architecture,
        @Nullable ModelConfig config,
        int experts,
        int activeExperts,
        List<Weights> weights,
        @Nullable String mtpHead,
        boolean headOnly,
        boolean tokenizer,
        boolean chatTemplate,
        @Nullable SamplingDefaults sampling,
        List<String> refusals) {

    /**
     * The matrices of one stored type that run as one type.
     *
     * @param runsAs null where the tensors do not make a model, and these are then all of the files' tensors of the stored type
     * @param converted whether loading makes a copy
     * @param bytes as they run
     */
    public record Weights(
            String stored, @Nullable String runsAs, boolean converted, long count, long values, long bytes) {}
}
