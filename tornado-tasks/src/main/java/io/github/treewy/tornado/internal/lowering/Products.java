package io.github.treewy.tornado.internal.lowering;

import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.core.internal.spi.Program;
import io.github.treewy.core.internal.spi.Step;
import io.github.treewy.tornado.internal.kernels.Operand;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Consecutive products of one input, fused with the operations around them.
 *
 * @param before a norm or a SwiGLU whose result nothing else reads, and which so is never written
 * @param after gates on two of the results
 */
record Products(@Nullable Op before, List<Op.MatMul> all, Op.@Nullable DeltaGates after) {
    /** The products that start at an operation of a step, or just after it if that can be fused with them. */
    static Optional<Products> at(Program program, Step step, int index) {
        List<Op> ops = step.ops();
        Op before = ops.get(index) instanceof Op.MatMul ? null : ops.get(index);
        int end = before == null ? index : index + 1;
        List<Op.MatMul> all = new ArrayList<>();
        while (end < ops.size() && ops.get(end) instanceof Op.MatMul next && (all.isEmpty() || joins(all, next))) {
            all.add(next);
            end++;
        }
        if (all.isEmpty() || (before != null && !feeds(before, all, program, ops.subList(end, ops.size())))) {
            return Optional.empty();
        }
        Op.DeltaGates after = end < ops.size()
                        && ops.get(end) instanceof Op.DeltaGates gates
                        && gates.buffers().stream()
                                .allMatch(it -> all.stream()
                                                        .filter(op -> op.out().equals(it))
                                                        .count()
                                                == 1
                                        && all.stream().anyMatch(op -> overwrites(op, it) && !op.outputs()))
                ? gates
                : null;
        return Optional.of(new Products(before, List.copyOf(all), after));
    }

    /** The operations that it stands for. */
    int size() {
        return (before == null ? 0 : 1) + all.size() + (after == null ? 0 : 1);
    }

    private static boolean joins(List<Op.MatMul> all, Op.MatMul next) {
        return next.in().equals(all.getFirst().in())
                && next.outputs() == all.getFirst().outputs();
    }

    private static boolean feeds(Op before, List<Op.MatMul> all, Program program, List<Op> later) {
        Buffer in = all.getFirst().in();
        boolean fits = switch (before) {
            case Op.RmsNorm it -> overwrites(it, in) && in.columns() <= Operand.PIECE;
            case Op.GatedNorm it -> it.out().equals(in) && isHead(it.weight().length);
            case Op.SwiGlu it -> it.gate().equals(in);
            default -> false;
        };
        return fits && all.stream().noneMatch(it -> before.buffers().contains(it.out())) && isDead(in, program, later);
    }

    private static boolean isHead(int size) {
        return Integer.bitCount(size) == 1 && size >= Operand.STRETCH && size <= Operand.PIECE;
    }

    /** Whether a buffer is written anew before it is read, in the rest of the step or else in whichever comes next. */
    private static boolean isDead(Buffer buffer, Program program, List<Op> later) {
        return firstUseOverwrites(buffer, later)
                .orElseGet(() -> !program.pools().contains(buffer)
                        && program.steps().stream()
                                .allMatch(step -> !step.results().contains(buffer)
                                        && firstUseOverwrites(buffer, step.ops())
                                                .orElse(true)));
    }

    private static Optional<Boolean> firstUseOverwrites(Buffer buffer, List<Op> ops) {
        return ops.stream()
                .filter(op -> op.buffers().contains(buffer))
                .findFirst()
                .map(op -> overwrites(op, buffer));
    }

    private static boolean overwrites(Op op, Buffer buffer) {
        return switch (op) {
            case Op.RmsNorm it -> it.out().equals(buffer) && it.weight().length == buffer.width();
            case Op.GatedNorm it -> it.out().equals(buffer);
            case Op.MatMul it ->
                it.out().equals(buffer) && !it.accumulate() && it.weight().rows() == buffer.width();
            case Op.TreeConvolution it -> List.of(it.q(), it.k(), it.v()).contains(buffer);
            default -> false;
        };
    }
}
