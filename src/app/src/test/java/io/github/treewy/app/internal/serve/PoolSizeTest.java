package io.github.treewy.app.internal.serve;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.OptionalLong;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class PoolSizeTest {
    private static final long GIB = 1L << 30;

    /** About Qwen3.5-27B in fp32: 220 MiB for a state and a tree, and 136 KiB a token. */
    private static int contextWithin(long bytes) {
        return Math.clamp((bytes - (220 << 20)) / (136 << 10), 2, 262_144);
    }

    @ParameterizedTest
    @CsvSource({"0, 4096, 4200", "12, 48000, 52000", "44, 180000, 195000", "500, 262144, 262144"})
    void theContextFollowsTheFreeMemory(long freeGib, int least, int most) {
        long bytes = PoolSize.bytes(OptionalLong.of(freeGib * GIB), 262_144, PoolSizeTest::contextWithin);
        assertThat(bytes).isLessThanOrEqualTo(Math.clamp(freeGib * GIB * 3 / 4, GIB, 46 * GIB));
        assertThat(PoolSize.context(bytes, 262_144, PoolSizeTest::contextWithin).orElseThrow())
                .isBetween(least, most);
    }

    @Test
    void aShortContextOrAnUnknownDeviceGetsTheUsualPool() {
        assertThat(PoolSize.bytes(OptionalLong.of(64 * GIB), 1024, PoolSizeTest::contextWithin))
                .isEqualTo(2 * GIB);
        assertThat(PoolSize.bytes(OptionalLong.empty(), 262_144, PoolSizeTest::contextWithin))
                .isEqualTo(2 * GIB);
    }
}
