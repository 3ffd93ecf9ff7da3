package io.github.treewy.lab.internal.cuda;

import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.core.internal.spi.Program;
import io.github.treewy.core.internal.spi.Region;
import io.github.treewy.core.internal.spi.Step;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/** The delta rule as one launch of a hand kernel for each operation. */
final class HandPlan implements Plan {
    private final BatchMetadata layout;

    record Array(Buffer buffer) implements Allocation {
        @Override
        public Buffer.Type type() {
            return buffer.type();
        }

        @Override
        public long header() {
            return 0;
        }

        @Override
        public long bytes() {
            return buffer.bytes();
        }

        @Override
        public byte[] contents() {
            return new byte[0];
        }
    }

    HandPlan(Program program) {
        layout = new BatchMetadata(program.limits());
    }

    @Override
    public Allocation array(Buffer buffer) {
        return new Array(buffer);
    }

    @Override
    public Allocation metadata() {
        return array(new Buffer("batch metadata", Buffer.Type.I32, 1, layout.words().length));
    }

    @Override
    public List<Call> calls(Step step, BatchMetadata metadata) {
        return step.ops().stream()
                .map(op -> switch (op) {
                    case Op.TreeDelta(var shape, var rule, var rows, var states, var log) ->
                        call(new HandKernel("tree_delta", shape, rule, rows, List.of(states, log), layout));
                    case Op.SnapshotDelta(var shape, var rule, var rows, var states) ->
                        call(new HandKernel("snapshot_delta", shape, rule, rows, List.of(states), layout));
                    default -> throw new IllegalArgumentException("there is no hand kernel for " + op);
                })
                .toList();
    }

    private Call call(HandKernel kernel) {
        Op.DeltaRows rows = kernel.rows();
        List<Object> arguments = new ArrayList<>(List.of(metadata()));
        Stream.of(rows.q(), rows.k(), rows.v(), rows.g(), rows.beta(), rows.o())
                .forEach(buffer -> arguments.add(array(buffer)));
        arguments.add(rows.u() == null ? 0 : array(rows.u()));
        for (Region region : kernel.regions()) {
            arguments.addAll(
                    List.of(array(region.pool()), region.offset(), region.pool().width()));
        }
        return new Call(kernel.instantiate(), kernel.grid(), arguments);
    }
}
