package io.github.treewy.tests.ranks;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.github.treewy.core.internal.spi.AttentionShape;
import io.github.treewy.core.internal.spi.DeltaShape;
import io.github.treewy.internal.ranks.RankDevices;
import io.github.treewy.model.internal.checkpoint.ModelConfig;
import io.github.treewy.model.internal.shard.Shard;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ShardTest {
    private static ModelConfig qwen397b(boolean tiled) {
        return new ModelConfig(
                248_320,
                4096,
                45,
                15,
                new DeltaShape(16, 64, 128, 128, tiled),
                4,
                new AttentionShape(32, 2, 256, 64, 1e7),
                1e-6f,
                262_144,
                true);
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void everyHeadHasOneRankAndRankZeroHasTheMost(boolean tiled) {
        for (int size = 1; size <= 32; size++) {
            int ranks = size;
            List<ModelConfig> shares = IntStream.range(0, size)
                    .mapToObj(rank -> new Shard(rank, ranks).of(qwen397b(tiled)))
                    .toList();
            ModelConfig first = shares.getFirst();
            assertThat(shares.stream()
                            .mapToInt(share -> share.delta().valueHeads())
                            .sum())
                    .isEqualTo(64);
            assertThat(shares.stream()
                            .mapToInt(share -> share.attention().heads())
                            .sum())
                    .isEqualTo(32);
            assertThat(shares)
                    .allMatch(share -> share.delta().valueHeads()
                                    <= first.delta().valueHeads()
                            && share.delta().keyHeads() <= first.delta().keyHeads()
                            && share.attention().kvHeads() <= first.attention().kvHeads());
        }
    }

    @Test
    void tiledHeadsGoInPairsThatFillABlock() {
        assertThat(IntStream.range(0, 3)
                        .map(rank ->
                                new Shard(rank, 3).of(qwen397b(true)).delta().keyHeads()))
                .containsExactly(6, 6, 4);
    }

    @Test
    void tooManyRanksAreToldTheSizesThatWork() {
        assertThatThrownBy(() -> new Shard(0, 65).of(qwen397b(false))).hasMessageContaining("from 1 to 32");
    }

    @Test
    void eachRankSeesOneOfTheGpusThatTheUserListed() {
        assertThat(RankDevices.visibleGpu(null, 3)).isEqualTo("3");
        assertThat(RankDevices.visibleGpu("4,6", 1)).isEqualTo("6");
        assertThat(RankDevices.visibleGpu("GPU-a", 2)).isEqualTo("GPU-a");
    }
}
