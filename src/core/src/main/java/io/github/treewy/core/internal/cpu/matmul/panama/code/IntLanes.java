package io.github.treewy.core.internal.cpu.matmul.panama.code;

import io.github.treewy.core.internal.cpu.vector.panama.Simd;
import java.util.function.IntUnaryOperator;
import java.util.stream.IntStream;
import jdk.incubator.vector.FloatVector;
import jdk.incubator.vector.IntVector;
import jdk.incubator.vector.VectorOperators;

/** An {@link IntVector} of {@link Lanes#COUNT} lanes in a kernel. */
public record IntLanes(Expression expression) implements Value {
    private static final Expression LEFT = Expression.field(VectorOperators.class, "LSHL");
    private static final Expression RIGHT = Expression.field(VectorOperators.class, "LSHR");
    private static final Expression SIGNED_RIGHT = Expression.field(VectorOperators.class, "ASHR");
    private static final Expression TO_FLOAT = Expression.field(VectorOperators.class, "I2F");

    /** A constant vector, from each lane's number. */
    public static IntLanes of(IntUnaryOperator value) {
        int[] values = IntStream.range(0, Lanes.COUNT).map(value).toArray();
        return new IntLanes(Expression.constant(IntVector.class, IntVector.fromArray(Simd.INTS, values, 0)));
    }

    /** A constant vector, from entry {@code first} of a table that repeats. */
    public static IntLanes of(int[] table, int first) {
        return of(lane -> table[(first + lane) % table.length]);
    }

    /** Each lane takes the value of the lane that the function names. */
    public IntLanes permute(IntUnaryOperator source) {
        return of(source).call("selectFrom", expression);
    }

    /** The other vector's bits where the mask has ones. AVX-512 does this in one instruction. */
    public IntLanes blend(IntLanes other, IntLanes mask) {
        return call("bitwiseBlend", other.expression, mask.expression);
    }

    public IntLanes and(int mask) {
        return call("and", Expression.of(mask));
    }

    public IntLanes and(IntLanes mask) {
        return call("and", mask.expression);
    }

    public IntLanes or(int bits) {
        return call("or", Expression.of(bits));
    }

    public IntLanes or(IntLanes bits) {
        return call("or", bits.expression);
    }

    public IntLanes minus(int value) {
        return value == 0 ? this : call("sub", Expression.of(value));
    }

    public IntLanes times(int factor) {
        return call("mul", Expression.of(factor));
    }

    public IntLanes min(IntLanes other) {
        return call("min", other.expression);
    }

    /** A negative count shifts right. */
    public IntLanes left(int count) {
        return count <= 0 ? right(-count) : call("lanewise", LEFT, Expression.of(count));
    }

    public IntLanes left(IntLanes counts) {
        return call("lanewise", LEFT, counts.expression);
    }

    public IntLanes right(int count) {
        return count == 0 ? this : right(Scalar.of(count));
    }

    public IntLanes right(Scalar count) {
        return call("lanewise", RIGHT, count.asInt());
    }

    public IntLanes right(IntLanes counts) {
        return call("lanewise", RIGHT, counts.expression);
    }

    public IntLanes signedRight(int count) {
        return call("lanewise", SIGNED_RIGHT, Expression.of(count));
    }

    /** Replaces each byte by the byte of {@code table} that it numbers. */
    public IntLanes lookUp(IntLanes table) {
        return new IntLanes(expression
                .call("reinterpretAsBytes")
                .call("selectFrom", table.expression.call("reinterpretAsBytes"))
                .call("reinterpretAsInts"));
    }

    public FloatLanes toFloats() {
        return new FloatLanes(expression
                .call("convertShape", TO_FLOAT, Lanes.FLOAT, Expression.of(0))
                .as(FloatVector.class));
    }

    public FloatLanes bitsAsFloats() {
        return new FloatLanes(expression.call("reinterpretAsFloats"));
    }

    private IntLanes call(String name, Expression... arguments) {
        return new IntLanes(expression.call(name, arguments));
    }
}
