package trunkline.gateway.io;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Strict JSON. Its errors never quote the input, which may hold numbers or codes. */
final class JsonParser {
  private static final int MAX_DEPTH = 64;
  private static final Pattern NUMBER = Pattern.compile("-?(0|[1-9][0-9]*)(\\.[0-9]+)?([eE][+-]?[0-9]+)?");
  private static final Pattern HEX = Pattern.compile("[0-9a-fA-F]{4}");

  private final String text;
  private int at;

  private JsonParser(String text) {
    this.text = text;
  }

  static Object parse(String text) {
    JsonParser parser = new JsonParser(text);
    Object value = parser.value(0);
    parser.skipSpace();
    if (parser.at < text.length()) throw notJson();
    return value;
  }

  private Object value(int depth) {
    if (depth > MAX_DEPTH) throw new BadInput("a frame is nested more than " + MAX_DEPTH + " deep");
    if (take("\"")) return string();
    if (take("{")) return object(depth);
    if (take("[")) return array(depth);
    if (take("true")) return true;
    if (take("false")) return false;
    if (take("null")) return null;
    return Double.valueOf(match(NUMBER));
  }

  private Map<String, Object> object(int depth) {
    Map<String, Object> object = new LinkedHashMap<>();
    if (take("}")) return object;
    do {
      expect("\"");
      String name = string();
      expect(":");
      object.put(name, value(depth + 1));
    } while (take(","));
    expect("}");
    return object;
  }

  private List<Object> array(int depth) {
    List<Object> items = new ArrayList<>();
    if (take("]")) return items;
    do {
      items.add(value(depth + 1));
    } while (take(","));
    expect("]");
    return items;
  }

  private String string() {
    StringBuilder out = new StringBuilder();
    for (char c = next(); c != '"'; c = next()) {
      if (c < ' ') throw notJson();
      out.append(c == '\\' ? escaped(next()) : c);
    }
    return out.toString();
  }

  private char escaped(char c) {
    if (c == 'u') return (char) Integer.parseInt(match(HEX), 16);
    int index = "\"\\/bfnrt".indexOf(c);
    if (index < 0) throw notJson();
    return "\"\\/\b\f\n\r\t".charAt(index);
  }

  private char next() {
    if (at == text.length()) throw notJson();
    return text.charAt(at++);
  }

  private String match(Pattern pattern) {
    Matcher matcher = pattern.matcher(text).region(at, text.length());
    if (!matcher.lookingAt()) throw notJson();
    at = matcher.end();
    return matcher.group();
  }

  private boolean take(String token) {
    skipSpace();
    if (!text.startsWith(token, at)) return false;
    at += token.length();
    return true;
  }

  private void expect(String token) {
    if (!take(token)) throw notJson();
  }

  private void skipSpace() {
    while (at < text.length() && " \t\r\n".indexOf(text.charAt(at)) >= 0) at++;
  }

  private static BadInput notJson() {
    return new BadInput("a frame is not JSON; send one JSON object a line");
  }
}
