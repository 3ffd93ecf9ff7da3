package io.github.treewy.lab.internal.bench.kernel;

import io.github.treewy.core.internal.cpu.vector.panama.Simd;
import java.lang.foreign.Arena;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.function.LongToDoubleFunction;
import java.util.stream.IntStream;
import jdk.incubator.vector.FloatVector;
import jdk.incubator.vector.VectorOperators;

/** One side of the floor: the processor doing nothing but a round's memory reads, or nothing but its arithmetic. */
final class Probe implements Timed {
    /** One core reads faster from several places at once than from one. */
    private static final int STREAMS = 4;

    private static final int CHUNK_BYTES = 1 << 16;
    private static final int CHAINS = 12;
    private static final int CHAIN_LENGTH = 2048;

    private final ExecutorService pool;
    private final List<Callable<Float>> parts;

    private Probe(int threads, long chunks, LongToDoubleFunction chunk) {
        pool = Executors.newFixedThreadPool(threads);
        parts = IntStream.range(0, threads)
                .<Callable<Float>>mapToObj(thread -> () -> {
                    float sum = 0;
                    for (long i = chunks * thread / threads; i < chunks * (thread + 1) / threads; i++) {
                        sum += (float) chunk.applyAsDouble(i);
                    }
                    return sum;
                })
                .toList();
    }

    /** Reads this many bytes of the arena once. */
    static Probe stream(Arena arena, long bytes, int threads) {
        long address = arena.allocate(bytes, 64).fill((byte) 0x3c).address();
        long stride = bytes / STREAMS;
        return new Probe(threads, stride / CHUNK_BYTES, i -> read(address + i * CHUNK_BYTES, stride));
    }

    /** Runs this many FLOPs as fused multiply-adds on registers. */
    static Probe arithmetic(double flops, int threads) {
        long chunks = Math.round(flops / (2.0 * Simd.LANES * CHAINS * CHAIN_LENGTH));
        return new Probe(threads, chunks, i -> multiplyAdd((float) i));
    }

    private static float read(long address, long stride) {
        FloatVector low = FloatVector.zero(Simd.FLOATS);
        FloatVector high = low;
        for (int i = 0; i < CHUNK_BYTES; i += Simd.VECTOR_BYTES) {
            low = low.add(Simd.load(address + i).add(Simd.load(address + stride + i)));
            high = high.add(Simd.load(address + 2 * stride + i).add(Simd.load(address + 3 * stride + i)));
        }
        return low.add(high).reduceLanes(VectorOperators.ADD);
    }

    /** Twelve independent chains fill two FMA pipes of latency 4 or 5, and fit in sixteen registers. */
    private static float multiplyAdd(float seed) {
        FloatVector x = FloatVector.broadcast(Simd.FLOATS, seed);
        FloatVector a = x.add(1f);
        FloatVector b = x.add(2f);
        FloatVector c = x.add(3f);
        FloatVector d = x.add(4f);
        FloatVector e = x.add(5f);
        FloatVector f = x.add(6f);
        FloatVector g = x.add(7f);
        FloatVector h = x.add(8f);
        FloatVector i = x.add(9f);
        FloatVector j = x.add(10f);
        FloatVector k = x.add(11f);
        FloatVector l = x.add(12f);
        for (int step = 0; step < CHAIN_LENGTH; step++) {
            a = x.fma(x, a);
            b = x.fma(x, b);
            c = x.fma(x, c);
            d = x.fma(x, d);
            e = x.fma(x, e);
            f = x.fma(x, f);
            g = x.fma(x, g);
            h = x.fma(x, h);
            i = x.fma(x, i);
            j = x.fma(x, j);
            k = x.fma(x, k);
            l = x.fma(x, l);
        }
        return a.add(b)
                .add(c)
                .add(d)
                .add(e)
                .add(f)
                .add(g)
                .add(h)
                .add(i)
                .add(j)
                .add(k)
                .add(l)
                .reduceLanes(VectorOperators.ADD);
    }

    @Override
    public int sample() {
        try {
            for (Future<Float> part : pool.invokeAll(parts)) {
                part.resultNow();
            }
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw new IllegalStateException("the benchmark was interrupted", e);
        }
        return 1;
    }

    @Override
    public void close() {
        pool.close();
    }
}
