package io.github.treewy.core.internal.cpu.matmul.panama.code;

import java.lang.classfile.Opcode;
import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import jdk.incubator.vector.ByteVector;
import jdk.incubator.vector.FloatVector;
import jdk.incubator.vector.IntVector;
import jdk.incubator.vector.LongVector;
import jdk.incubator.vector.Vector;
import jdk.incubator.vector.VectorShape;
import jdk.incubator.vector.VectorSpecies;
import org.jspecify.annotations.Nullable;

/**
 * A pure computation that {@link Code} can write out. Equal expressions are computed once.
 *
 * @param hash kept, because operands are shared and hashing them afresh would visit them again and again
 * @param action a method, a static field, an opcode, a number, a {@link Constant} or a {@link Local}
 */
public record Expression(int hash, Class<?> type, Object action, List<Expression> operands) {
    private static final Map<Class<?>, Class<?>> ELEMENTS = Map.of(
            FloatVector.class,
            float.class,
            IntVector.class,
            int.class,
            LongVector.class,
            long.class,
            ByteVector.class,
            byte.class);

    record Local(int slot, @Nullable VectorShape shape) {}

    /** An object that the kernel's class keeps as a constant. */
    record Constant(Object value) {}

    private Expression(Class<?> type, Object action, List<Expression> operands) {
        this(Objects.hash(type, action, operands), type, action, operands);
    }

    @Override
    public int hashCode() {
        return hash;
    }

    static Expression constant(Class<?> type, Object value) {
        return new Expression(type, new Constant(value), List.of());
    }

    static Expression of(int value) {
        return new Expression(int.class, value, List.of());
    }

    static Expression of(long value) {
        return new Expression(long.class, value, List.of());
    }

    static Expression of(float value) {
        return new Expression(float.class, value, List.of());
    }

    static Expression local(Class<?> type, int slot) {
        return new Expression(type, new Local(slot, null), List.of());
    }

    /** A local that can hold this value. */
    Expression inLocal(int slot) {
        return new Expression(type, new Local(slot, shape()), List.of());
    }

    /** The JDK's own final class for this vector; null for anything else. */
    @Nullable
    Class<?> vectorClass() {
        Class<?> element = ELEMENTS.get(type);
        return element == null
                ? null
                : VectorSpecies.of(element, Objects.requireNonNull(shape())).vectorType();
    }

    /** No operation changes a shape, so any operand's will do. */
    private @Nullable VectorShape shape() {
        return switch (action) {
            case Local local -> local.shape();
            case Constant(VectorSpecies<?> species) -> species.vectorShape();
            case Constant(Vector<?> vector) -> vector.shape();
            default -> operands.isEmpty() ? null : operands.getFirst().shape();
        };
    }

    static Expression apply(Class<?> type, Opcode opcode, Expression... operands) {
        return new Expression(type, opcode, List.of(operands));
    }

    static Expression field(Class<?> owner, String name) {
        try {
            Field field = owner.getField(name);
            return new Expression(field.getType(), field, List.of());
        } catch (NoSuchFieldException e) {
            throw new IllegalArgumentException(e);
        }
    }

    static Expression callStatic(Class<?> owner, String name, Expression... arguments) {
        Method method = find(owner, name, arguments);
        return new Expression(method.getReturnType(), method, List.of(arguments));
    }

    Expression call(String name, Expression... arguments) {
        Method method = find(type, name, arguments);
        List<Expression> all = new ArrayList<>(List.of(this));
        Collections.addAll(all, arguments);
        return new Expression(method.getReturnType(), method, List.copyOf(all));
    }

    /** For a method that is declared to return some {@link Vector}. */
    Expression as(Class<?> subtype) {
        return new Expression(subtype, Opcode.CHECKCAST, List.of(this));
    }

    private static Method find(Class<?> owner, String name, Expression... arguments) {
        Class<?>[] types = new Class<?>[arguments.length];
        for (int i = 0; i < types.length; i++) {
            types[i] = Vector.class.isAssignableFrom(arguments[i].type) ? Vector.class : arguments[i].type;
        }
        try {
            return owner.getMethod(name, types);
        } catch (NoSuchMethodException e) {
            throw new IllegalArgumentException(e);
        }
    }
}
