package io.github.treewy.model.internal.checkpoint;

import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.model.internal.tensor.MatrixStack;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.TreeMap;

/** Matrices that have yet to be converted. Each has addresses of its own, with no memory behind them. */
public final class PendingWeights {
    /** Above every address that a process can map. */
    private static final long FIRST_ADDRESS = 1L << 60;

    private final NavigableMap<Long, MatrixStack> stacks = new TreeMap<>();
    private long end = FIRST_ADDRESS;

    @SuppressWarnings("restricted")
    List<Weight> add(MatrixStack stack) {
        MemorySegment nowhere = MemorySegment.ofAddress(end).reinterpret(stack.bytes());
        stacks.put(end, stack);
        end += stack.bytes();
        return stack.weightsIn(nowhere);
    }

    /** Whether these are rows of such a matrix, which must not be read. */
    public boolean holds(Weight weight) {
        return weight.data().address() >= FIRST_ADDRESS && weight.data().address() < end;
    }

    /** Converts one of those rows. Threads may call it at once. */
    public void convert(Weight weight, int row, MemorySegment into) {
        long address = weight.data().address();
        Map.Entry<Long, MatrixStack> found = Objects.requireNonNull(stacks.floorEntry(address));
        MatrixStack stack = found.getValue();
        long stackRow = (address - found.getKey()) / weight.rowBytes() + row;
        ByteBuffer out = ByteBuffer.allocate(Math.toIntExact(weight.rowBytes())).order(ByteOrder.LITTLE_ENDIAN);
        stack.matrices().get((int) (stackRow / stack.rows())).write(stack.type(), (int) (stackRow % stack.rows()), out);
        into.copyFrom(MemorySegment.ofArray(out.array()));
    }
}
