import java.lang.reflect.Executable;
import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.jar.JarEntry;
import java.util.jar.JarFile;
import java.util.stream.Collectors;

/** Prints, for each fact about the declared API, whether Cisco's jar has it too. Arguments: ours, Cisco's. */
public class CompareApi {
  public static void main(String[] args) throws Exception {
    ClassLoader ours = loader(args[0]);
    ClassLoader ciscos = loader(args[1]);
    try (JarFile jar = new JarFile(args[0])) {
      for (JarEntry entry : jar.stream().collect(Collectors.toList())) {
        if (!entry.getName().endsWith(".class")) continue;
        String name = entry.getName().replace(".class", "").replace('/', '.');
        Set<String> real = facts(ciscos.loadClass(name));
        for (String fact : facts(ours.loadClass(name))) {
          System.out.println((real.contains(fact) ? "same " : "differs ") + name + " " + fact);
        }
      }
    }
  }

  private static ClassLoader loader(String jar) throws Exception {
    return new URLClassLoader(new URL[] {Path.of(jar).toUri().toURL()}, null);
  }

  private static Set<String> facts(Class<?> type) throws Exception {
    Set<String> facts = new TreeSet<>(Set.of(type.isInterface() ? "interface" : "class"));
    addSupertypes(type, facts);
    for (Field field : type.getDeclaredFields()) {
      if (Modifier.isPublic(field.getModifiers())) facts.add(field.getName() + " = " + field.get(null));
    }
    for (Executable constructor : type.getConstructors()) facts.add("new" + signature(constructor));
    for (Method method : type.getMethods()) {
      if (method.getDeclaringClass().getName().startsWith("java.")) continue;
      String kind = Modifier.isStatic(method.getModifiers()) ? "static " : "";
      facts.add(kind + method.getReturnType().getName() + " " + method.getName() + signature(method));
    }
    return facts;
  }

  private static void addSupertypes(Class<?> type, Set<String> facts) {
    List<Class<?>> parents = new ArrayList<>(List.of(type.getInterfaces()));
    if (type.getSuperclass() != null) parents.add(type.getSuperclass());
    for (Class<?> parent : parents) {
      facts.add("extends " + parent.getName());
      addSupertypes(parent, facts);
    }
  }

  private static String signature(Executable code) {
    Set<String> thrown = new TreeSet<>();
    for (Class<?> exception : code.getExceptionTypes()) thrown.add(exception.getName());
    return Arrays.toString(code.getParameterTypes()) + " throws " + thrown;
  }
}
