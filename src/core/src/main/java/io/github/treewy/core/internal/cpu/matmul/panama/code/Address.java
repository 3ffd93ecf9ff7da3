package io.github.treewy.core.internal.cpu.matmul.panama.code;

import io.github.treewy.core.internal.cpu.memory.Memory;
import io.github.treewy.core.internal.cpu.vector.panama.Simd;
import java.lang.classfile.Opcode;
import java.lang.foreign.ValueLayout;
import java.nio.ByteOrder;
import jdk.incubator.vector.FloatVector;
import jdk.incubator.vector.IntVector;
import jdk.incubator.vector.LongVector;

/** A place in {@link Memory#MEMORY}. The constant part is kept apart, to become an instruction's displacement. */
public record Address(Expression base, long displacement) implements Value {
    private static final Expression MEMORY = Expression.field(Memory.class, "MEMORY");
    private static final Expression ORDER = Expression.field(ByteOrder.class, "LITTLE_ENDIAN");
    private static final Expression INT = Expression.field(ValueLayout.class, "JAVA_INT_UNALIGNED");
    private static final Expression LONG = Expression.field(ValueLayout.class, "JAVA_LONG_UNALIGNED");
    private static final Expression CHAR = Expression.field(ValueLayout.class, "JAVA_CHAR_UNALIGNED");
    private static final Expression FLOAT = Expression.field(ValueLayout.class, "JAVA_FLOAT_UNALIGNED");

    @Override
    public Expression expression() {
        return displacement == 0 ? base : Expression.apply(long.class, Opcode.LADD, base, Expression.of(displacement));
    }

    public Address plus(long bytes) {
        return new Address(base, displacement + bytes);
    }

    public Address plus(Scalar bytes) {
        return new Address(Expression.apply(long.class, Opcode.LADD, base, bytes.asLong()), displacement);
    }

    /** The same address. With its top bits cleared, C2 can prove that it is in bounds after adding loop indexes. */
    public Address bounded() {
        return new Address(
                Expression.apply(long.class, Opcode.LAND, base, Expression.of(Memory.ADDRESS_MASK)), displacement);
    }

    public IntLanes ints() {
        return new IntLanes(
                Expression.callStatic(IntVector.class, "fromMemorySegment", Lanes.INT, MEMORY, expression(), ORDER));
    }

    public FloatLanes floats() {
        return new FloatLanes(Expression.callStatic(
                FloatVector.class, "fromMemorySegment", Lanes.FLOAT, MEMORY, expression(), ORDER));
    }

    public IntLanes broadcastInt() {
        return new IntLanes(Expression.callStatic(IntVector.class, "broadcast", Lanes.INT, get(INT)));
    }

    /** Two ints, in turn. */
    public IntLanes broadcastPair() {
        return new IntLanes(Expression.callStatic(LongVector.class, "broadcast", Lanes.LONG, getLong())
                .call("reinterpretAsInts"));
    }

    /** Two floats, in turn. */
    public FloatLanes broadcastTwoFloats() {
        return new FloatLanes(Expression.callStatic(LongVector.class, "broadcast", Lanes.LONG, getLong())
                .call("reinterpretAsFloats"));
    }

    public FloatLanes broadcastFloat() {
        return FloatLanes.broadcast(get(FLOAT));
    }

    public FloatLanes broadcastHalf() {
        return FloatLanes.broadcast(Expression.apply(float.class, Opcode.FALOAD, Lanes.HALF_TABLE, get(CHAR)));
    }

    /** The float here, with only those of its bits that an int has set. */
    public Scalar maskedFloat(Scalar mask) {
        Expression bits = Expression.apply(int.class, Opcode.IAND, get(INT), mask.expression());
        return new Scalar(Expression.callStatic(Float.class, "intBitsToFloat", bits));
    }

    Expression getLong() {
        return get(LONG);
    }

    Expression store(FloatLanes values) {
        return values.expression().call("intoMemorySegment", MEMORY, expression(), ORDER);
    }

    Expression store(Scalar value) {
        return MEMORY.call("set", FLOAT, expression(), value.expression());
    }

    private Expression get(Expression layout) {
        return MEMORY.call("get", layout, expression());
    }

    /** The sum of the vector that was stored here, in a call: inline, a dozen of these outgrow C2's limits. */
    public Scalar laneSum(Scalar start) {
        Expression lanes = Expression.callStatic(Simd.class, "sumAt", expression());
        return new Scalar(Expression.apply(float.class, Opcode.FADD, lanes, start.expression()));
    }
}
