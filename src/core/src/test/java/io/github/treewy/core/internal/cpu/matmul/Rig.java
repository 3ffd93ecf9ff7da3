package io.github.treewy.core.internal.cpu.matmul;

import io.github.treewy.core.Activations;
import io.github.treewy.core.internal.cpu.GuardPages;
import io.github.treewy.core.internal.cpu.Machine;
import io.github.treewy.core.internal.cpu.matmul.packed.PackedWeights;
import io.github.treewy.core.internal.cpu.threads.Task;
import io.github.treewy.core.internal.cpu.x86.Cpuid;
import io.github.treewy.core.internal.cpu.x86.InstructionSet;
import io.github.treewy.core.internal.cpu.x86.Processor;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Limits;
import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.core.internal.spi.WeightType;
import io.github.treewy.core.internal.weights.WeightDecoder;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.stream.Stream;

/**
 * A machine whose memory starts as NaN, and whose three "threads" take turns backwards. Each block ends at a page that
 * cannot be touched, and has a guard before it.
 */
final class Rig implements Machine, AutoCloseable {
    static final int MAX_ROWS = 42;
    private static final int GUARD = 64;

    private final Arena arena = Arena.ofConfined();
    private final GuardPages fenced = new GuardPages();
    private final List<Product.Factory> factories = new ArrayList<>();
    private final Map<Object, MemorySegment> memory = new HashMap<>();
    private final List<MemorySegment> guards = new ArrayList<>();
    private final SplittableRandom random = new SplittableRandom(1);

    @Override
    public Limits limits() {
        return new Limits(1, MAX_ROWS, MAX_ROWS, MAX_ROWS, 0, 0, 0);
    }

    @Override
    public int threads() {
        return 3;
    }

    @Override
    public long address(Buffer buffer) {
        return segment(buffer, buffer.bytes()).address();
    }

    @Override
    public long scratch(String name, long bytes) {
        return segment(List.of(name, bytes), bytes).address();
    }

    @Override
    public void parallel(int parts, Task task) {
        for (int part = parts - 1; part >= 0; part--) {
            task.run(part, part % threads());
        }
    }

    /** Every processor that this one can stand for. */
    static List<Processor> processors() {
        List<InstructionSet> sets;
        try {
            sets = Cpuid.supported();
        } catch (UnsupportedOperationException e) {
            sets = List.of();
        }
        return sets.stream()
                .flatMap(set -> Stream.of(new Processor(set, false), new Processor(set, true)))
                .filter(processor -> !processor.spareAdders() || processor.set() == InstructionSet.AVX512_VNNI)
                .toList();
    }

    Product.Factory packed(Processor processor, Activations activations, List<Weight> weights) {
        factories.add(new PackedWeights(processor, activations, weights, this));
        return factories.getLast();
    }

    BatchMetadata batch(int rows) {
        BatchMetadata metadata = new BatchMetadata(limits());
        metadata.addSequence();
        for (int row = 0; row < rows; row++) {
            metadata.addRow(BatchMetadata.NONE, row);
        }
        return metadata;
    }

    /** Random bytes. Each block is drawn again until its values are of a moderate size. */
    Weight weight(WeightType type, int rows, int columns) {
        MemorySegment data = fenced.allocate(type.bytes((long) rows * columns), 1);
        byte[] bytes = new byte[type.blockBytes()];
        int distinct = (int) Math.min(data.byteSize(), 101L * bytes.length);
        for (long at = 0; at < data.byteSize(); at += bytes.length) {
            MemorySegment block = data.asSlice(at, bytes.length);
            if (at >= distinct) {
                block.copyFrom(data.asSlice(random.nextLong(101) * bytes.length, bytes.length));
                continue;
            }
            do {
                random.nextBytes(bytes);
                block.copyFrom(MemorySegment.ofArray(bytes));
            } while (!isModerate(WeightDecoder.decode(new Weight(type, 1, type.blockValues(), block))));
        }
        return new Weight(type, rows, columns, data);
    }

    private static boolean isModerate(float[] values) {
        float largest = 0;
        for (float value : values) {
            largest = Math.max(largest, Math.abs(value));
        }
        return largest > 0.1f && largest < 4;
    }

    /** Gives the first rows random values and the rest NaN, and returns all of them. */
    float[] fill(Buffer buffer, int rows) {
        MemorySegment segment = segment(buffer, buffer.bytes()).fill((byte) -1);
        for (long i = 0; i < rows * buffer.width(); i++) {
            segment.setAtIndex(ValueLayout.JAVA_FLOAT, i, (float) random.nextGaussian());
        }
        return read(buffer);
    }

    void set(Buffer buffer, int index, float value) {
        segment(buffer, buffer.bytes()).setAtIndex(ValueLayout.JAVA_FLOAT, index, value);
    }

    float[] read(Buffer buffer) {
        return segment(buffer, buffer.bytes()).toArray(ValueLayout.JAVA_FLOAT);
    }

    boolean guardsAreIntact() {
        MemorySegment intact = arena.allocate(GUARD).fill((byte) -1);
        return guards.stream().allMatch(guard -> guard.mismatch(intact) < 0);
    }

    private MemorySegment segment(Object key, long bytes) {
        return memory.computeIfAbsent(key, _ -> {
            MemorySegment all = fenced.allocate(bytes + GUARD, Float.BYTES).fill((byte) -1);
            guards.add(all.asSlice(0, GUARD));
            return all.asSlice(GUARD, bytes);
        });
    }

    @Override
    public void close() {
        factories.forEach(Product.Factory::close);
        fenced.close();
        arena.close();
    }
}
