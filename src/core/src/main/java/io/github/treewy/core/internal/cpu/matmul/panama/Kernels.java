package io.github.treewy.core.internal.cpu.matmul.panama;

import io.github.treewy.core.internal.cpu.matmul.panama.format.Format;
import io.github.treewy.core.internal.spi.WeightType;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.IntStream;

/** The kernels for one weight type. They hold no state, so all models and threads share them. */
final class Kernels {
    private static final long ZEROS = Warmable.ZEROS;
    private static final Map<WeightType, Kernels> BY_TYPE = new ConcurrentHashMap<>();
    private static final List<Warmable<Tile>> TILES = IntStream.rangeClosed(1, Tile.MAX_GROUPS)
            .mapToObj(groups -> new Warmable<>(
                    () -> Tile.write(groups), (tile, from) -> tile.multiply(from, 16, ZEROS, ZEROS, ZEROS, 0)))
            .toList();

    private final List<Warmable<Dots>> dots;
    private final Warmable<Decoder> decoder;

    private Kernels(WeightType type) {
        Format format = Format.of(type);
        int blocks = Math.max(2, 8 * format.roundValues() / format.blockValues());
        dots = IntStream.rangeClosed(1, Dots.MAX_ROWS)
                .mapToObj(rows -> new Warmable<>(
                        () -> DotsWriter.write(type, rows),
                        (kernel, from) -> kernel.multiply(from, 0, 2, 0, blocks, ZEROS, ZEROS, 0, 0, ZEROS)))
                .toList();
        decoder = new Warmable<>(
                () -> Decoder.write(type), (kernel, from) -> kernel.decode(from, 0, 2, blocks, ZEROS, ZEROS));
    }

    static Kernels of(WeightType type) {
        return BY_TYPE.computeIfAbsent(type, Kernels::new);
    }

    Warmable<Dots> dots(int rows) {
        return dots.get(rows - 1);
    }

    Warmable<Decoder> decoder() {
        return decoder;
    }

    static Warmable<Tile> tile(int groups) {
        return TILES.get(groups - 1);
    }
}
