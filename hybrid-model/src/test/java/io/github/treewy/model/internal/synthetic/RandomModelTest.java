package io.github.treewy.model.internal.synthetic;

import static org.assertj.core.api.Assertions.assertThat;

import io.github.treewy.core.internal.spi.AttentionShape;
import io.github.treewy.core.internal.spi.DeltaShape;
import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.core.internal.weights.WeightDecoder;
import io.github.treewy.model.internal.checkpoint.Checkpoint;
import io.github.treewy.model.internal.checkpoint.Checkpoints;
import io.github.treewy.model.internal.checkpoint.ModelWeights;
import io.github.treewy.model.internal.text.ChatTemplate.Message;
import io.github.treewy.model.internal.text.Tokenizer;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class RandomModelTest {
    private static final ModelShape SHAPE =
            new ModelShape(1000, 256, 4, 512, new DeltaShape(2, 4, 64, 64), new AttentionShape(4, 2, 64, 16, 1e7));

    @TempDir
    Path folder;

    private Path write(String name, Quantisation quantisation) {
        RandomModel.write(folder.resolve(name), SHAPE, quantisation);
        return folder.resolve(name);
    }

    @ParameterizedTest
    @EnumSource
    void weightsOfEveryTypeAreCentredAndKeepActivationsAtUnitScale(Quantisation quantisation) {
        try (Checkpoint checkpoint = Checkpoints.open(write("m.gguf", quantisation))) {
            ModelWeights weights = checkpoint.weights();
            for (Weight weight : List.of(weights.embedding(), weights.mtp().fc())) {
                float[] values = WeightDecoder.decode(weight);
                double sum = 0;
                double squares = 0;
                for (float value : values) {
                    sum += value;
                    squares += value * value;
                }
                assertThat(squares / weight.rows()).isBetween(0.9, 1.1);
                assertThat(sum / Math.sqrt(squares * values.length)).isBetween(-0.01, 0.01);
            }
        }
    }

    @Test
    void itHasAVocabularyAndATemplate() {
        try (Checkpoint checkpoint = Checkpoints.open(write("m.gguf", Quantisation.Q8_0))) {
            Tokenizer tokenizer = checkpoint.tokenizer().orElseThrow();
            assertThat(tokenizer.size()).isEqualTo(1000);
            assertThat(checkpoint.stopTokens()).containsOnly(997, 999);
            assertThat(checkpoint
                            .chatTemplate()
                            .orElseThrow()
                            .render(List.of(new Message("user", "Hi")), null)
                            .tokens())
                    .isEqualTo(tokenizer.encode("<|im_start|>user\nHi<|im_end|>\n<|im_start|>assistant\n"));
        }
    }

    @Test
    void theSameArgumentsGiveTheSameFile() throws IOException {
        Path first = write("a.gguf", Quantisation.Q4_K_M);
        assertThat(Files.mismatch(first, write("b.gguf", Quantisation.Q4_K_M))).isEqualTo(-1);
    }
}
