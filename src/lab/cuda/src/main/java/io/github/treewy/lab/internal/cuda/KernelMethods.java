package io.github.treewy.lab.internal.cuda;

import io.github.treewy.core.BadInputException;
import io.github.treewy.tornado.internal.kernels.KernelParams;
import io.github.treewy.tornado.internal.lowering.StageVariant;
import java.io.IOException;
import java.lang.invoke.LambdaMetafactory;
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.net.URISyntaxException;
import java.nio.file.FileSystem;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Stream;
import uk.ac.manchester.tornado.api.KernelContext;
import uk.ac.manchester.tornado.api.common.TornadoFunctions;

/** Every kernel of the product, found in the class files, so that no list can fall behind. */
final class KernelMethods {
    private KernelMethods() {}

    /** By name: the public methods of the kernel package that take a {@code KernelContext} first. */
    static Map<String, Method> all() {
        Map<String, Method> kernels = new TreeMap<>();
        try {
            for (String name : classNames()) {
                for (Method method : Class.forName(name, false, KernelParams.class.getClassLoader())
                        .getMethods()) {
                    if (method.getParameterCount() > 0
                            && method.getParameterTypes()[0] == KernelContext.class
                            && kernels.put(method.getName(), method) != null) {
                        throw new IllegalStateException("two kernels are called " + method.getName());
                    }
                }
            }
        } catch (IOException | URISyntaxException | ClassNotFoundException e) {
            throw new IllegalStateException("cannot list the kernels", e);
        }
        return kernels;
    }

    private static List<String> classNames() throws IOException, URISyntaxException {
        Path home = Path.of(KernelParams.class
                .getProtectionDomain()
                .getCodeSource()
                .getLocation()
                .toURI());
        if (Files.isDirectory(home)) {
            return classNames(home);
        }
        try (FileSystem jar = FileSystems.newFileSystem(home)) {
            return classNames(jar.getPath("/"));
        }
    }

    private static List<String> classNames(Path root) throws IOException {
        try (Stream<Path> files =
                Files.walk(root.resolve(KernelParams.class.getPackageName().replace('.', '/')))) {
            return files.map(file -> root.relativize(file).toString())
                    .filter(name -> name.endsWith(".class"))
                    .map(name -> name.replaceFirst("\\.class$", "").replaceAll("[/\\\\]", "."))
                    .toList();
        }
    }

    /** What javac makes of {@code Owner::method}, which is the only form in which TornadoVM takes a kernel. */
    static Object reference(Method method) {
        try {
            MethodHandles.Lookup lookup = MethodHandles.lookup();
            MethodHandle kernel = lookup.unreflect(method);
            Class<?> task = Class.forName(TornadoFunctions.Task.class.getName() + method.getParameterCount());
            MethodType boxed = kernel.type().wrap().changeReturnType(void.class);
            return LambdaMetafactory.metafactory(
                            lookup, "apply", MethodType.methodType(task), boxed.erase(), kernel, boxed)
                    .getTarget()
                    .invoke();
        } catch (Throwable e) {
            throw new IllegalStateException("cannot refer to " + method, e);
        }
    }

    /** The user's kernel that {@code Class::method} names. */
    static Method ofVariant(String source) {
        String[] names = source.split("::", -1);
        try {
            Method method = Class.forName(names[0], false, KernelMethods.class.getClassLoader())
                    .getMethod(names[1], StageVariant.PARAMETERS.toArray(Class<?>[]::new));
            if (Modifier.isStatic(method.getModifiers())
                    && Modifier.isPublic(method.getDeclaringClass().getModifiers())
                    && method.getReturnType() == void.class) {
                return method;
            }
            throw new BadInputException(source + " must be a public static void method of a public class");
        } catch (ClassNotFoundException e) {
            throw new BadInputException(
                    "the class " + names[0] + " was not found; put its folder or jar on TREEWY_CLASSPATH", e);
        } catch (NoSuchMethodException e) {
            throw new BadInputException(
                    source
                            + " is not a public method of a KernelContext, 2 IntArrays and 10 FloatArrays, as StageLayout describes",
                    e);
        }
    }
}
