package io.github.treewy.core.internal.cpu.matmul.packed;

import io.github.treewy.core.Activations;
import io.github.treewy.core.internal.cpu.Machine;
import io.github.treewy.core.internal.cpu.matmul.Product;
import io.github.treewy.core.internal.cpu.memory.NativeMemory;
import io.github.treewy.core.internal.cpu.x86.Processor;
import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.core.internal.spi.WeightType;
import java.lang.foreign.MemorySegment;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * The packed weights of one executable. They lie in one block in the order of their use, so that a product's prefetching
 * runs on into the next. A weight that another open executable has packed is shared, and so are its leading rows.
 */
public final class PackedWeights implements Product.Factory {
    private static final List<Slab> OPEN = new ArrayList<>();

    /** Where a weight starts. The scope tells it from an earlier one whose memory was freed. */
    private record Origin(MemorySegment.Scope scope, long address, WeightType type, int columns, int tileHeight) {}

    private record Packed(long address, int rows) {}

    private static final class Slab {
        final NativeMemory memory = new NativeMemory();
        final Map<Origin, Packed> weights = new HashMap<>();
        int users;
    }

    private final Processor processor;
    private final Activations activations;
    private final List<Slab> held = new ArrayList<>();

    /** Packs the weights that no open executable has. Their memory must stay as it is until this is closed. */
    public PackedWeights(Processor processor, Activations activations, List<Weight> weights, Machine machine) {
        this.processor = processor;
        this.activations = activations;
        synchronized (OPEN) {
            try {
                pack(missing(weights), machine);
            } catch (RuntimeException | Error e) {
                close();
                throw e;
            }
        }
    }

    private Collection<Weight> missing(List<Weight> weights) {
        Map<Origin, Weight> missing = new LinkedHashMap<>();
        for (Weight weight : weights) {
            Slab slab = holder(OPEN, weight);
            Weight sameStart = missing.get(origin(weight));
            if (slab != null) {
                hold(slab);
            } else if (sameStart == null || sameStart.rows() < weight.rows()) {
                missing.put(origin(weight), weight);
            }
        }
        return missing.values();
    }

    private void pack(Collection<Weight> weights, Machine machine) {
        Packer packer = new Packer(tileHeight());
        long bytes = 0;
        for (Weight weight : weights) {
            bytes += packer.packedBytes(weight);
        }
        Slab slab = new Slab();
        OPEN.add(slab);
        hold(slab);
        long at = slab.memory.allocate("the packed weights", bytes);
        for (Weight weight : weights) {
            packer.add(weight, at);
            slab.weights.put(origin(weight), new Packed(at, weight.rows()));
            at += packer.packedBytes(weight);
        }
        packer.run(machine);
    }

    private void hold(Slab slab) {
        if (!held.contains(slab)) {
            held.add(slab);
            slab.users++;
        }
    }

    private @Nullable Slab holder(List<Slab> slabs, Weight weight) {
        for (Slab slab : slabs) {
            Packed packed = slab.weights.get(origin(weight));
            if (packed != null && packed.rows >= weight.rows()) {
                return slab;
            }
        }
        return null;
    }

    private Origin origin(Weight weight) {
        return new Origin(
                weight.data().scope(), weight.data().address(), weight.type(), weight.columns(), tileHeight());
    }

    @Override
    public Product create(List<Weight> weights, int maxRows, Machine machine) {
        long[] addresses = new long[weights.size()];
        for (int i = 0; i < addresses.length; i++) {
            Slab slab = Objects.requireNonNull(holder(held, weights.get(i)), "a weight was not packed");
            addresses[i] = Objects.requireNonNull(slab.weights.get(origin(weights.get(i)))).address;
        }
        return new PackedProduct(processor, activations, weights.getFirst(), addresses, maxRows, machine);
    }

    @Override
    public int tileHeight() {
        return ProductWriter.tileHeight(processor.set());
    }

    @Override
    public void close() {
        synchronized (OPEN) {
            for (Slab slab : held) {
                if (--slab.users == 0) {
                    OPEN.remove(slab);
                    slab.memory.close();
                }
            }
            held.clear();
        }
    }
}
