package trunkline.gateway.cti;

import com.cisco.jtapi.extensions.*;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import javax.telephony.Call;
import javax.telephony.Connection;
import javax.telephony.InvalidStateException;
import javax.telephony.Terminal;
import javax.telephony.TerminalConnection;
import trunkline.gateway.io.Fields;
import trunkline.gateway.link.Refusal;
import trunkline.gateway.link.Refusal.Code;

/** The JTAPI objects that one request's arguments name, and its result. */
final class Targets {
  private static final Pattern CALL_ID = Pattern.compile("(-?[0-9]{1,10})/([0-9]{1,9})");

  interface Dial {
    void on(CiscoCall call) throws Exception;
  }

  final Map<String, Object> result = new LinkedHashMap<>();

  private final Fields args;
  private final CiscoProvider provider;
  private final Lines lines;

  Targets(Fields args, CiscoProvider provider, Lines lines) {
    this.args = args;
    this.provider = provider;
    this.lines = lines;
  }

  /** No partition means the empty one, as in events. */
  static String line(Fields args) {
    return Names.line(args.raw("address"), args.textOr("partition", ""));
  }

  String text(String field) {
    return args.text(field);
  }

  CiscoCall call(String field) throws Refusal {
    Matcher id = CALL_ID.matcher(args.text(field));
    if (id.matches()) {
      CiscoCall call = provider.getCall((int) Long.parseLong(id.group(1)), Integer.parseInt(id.group(2)));
      if (call != null && call.getState() != Call.INVALID) return call;
    }
    throw new Refusal(Code.CALL_NOT_FOUND, field + ": no such call");
  }

  CiscoAddress address() throws Refusal {
    CiscoAddress address = lines.address(line(args));
    if (address == null) throw new Refusal(Code.LINE_NOT_FOUND, "the line is not observed");
    return address;
  }

  CiscoTerminal terminal() throws Refusal {
    for (Terminal terminal : Names.list(address().getTerminals())) {
      if (isNamed(terminal)) return (CiscoTerminal) terminal;
    }
    throw new Refusal(Code.LINE_NOT_FOUND, "the line is not on that phone");
  }

  CiscoConnection connection() throws Refusal {
    return connections().get(0);
  }

  /** The phone's part in the call. */
  CiscoTerminalConnection leg() throws Refusal {
    for (Connection connection : connections()) {
      for (TerminalConnection leg : Names.list(connection.getTerminalConnections())) {
        boolean live = leg.getState() != TerminalConnection.DROPPED;
        if (live && isNamed(leg.getTerminal())) return (CiscoTerminalConnection) leg;
      }
    }
    throw new Refusal(Code.LINE_NOT_FOUND, "the phone is not on the call");
  }

  /** Makes a call object, dials with it and makes its id the result. */
  void newCall(Dial dial) throws Exception {
    CiscoCall call = (CiscoCall) provider.createCall();
    try {
      dial.on(call);
    } catch (Exception failure) {
      // The provider keeps a call that was never used until it is told otherwise. One that timed out may yet be.
      if (!Errors.isUnanswered(failure) && call.getState() == Call.IDLE) discard(call, failure);
      throw failure;
    }
    result.put("call", Names.call(call));
  }

  private void discard(Call call, Exception cause) {
    try {
      provider.deleteCall(call);
    } catch (InvalidStateException | RuntimeException inUse) {
      cause.addSuppressed(inUse);
    }
  }

  /** An outside party or a monitoring target can have a line's number; the line itself comes first. */
  private List<CiscoConnection> connections() throws Refusal {
    List<CiscoConnection> found = new ArrayList<>();
    for (Connection connection : Names.list(call("call").getConnections())) {
      boolean live = connection.getState() != Connection.DISCONNECTED;
      if (live && Names.line(connection.getAddress()).equals(line(args))) found.add((CiscoConnection) connection);
    }
    if (found.isEmpty()) throw new Refusal(Code.LINE_NOT_FOUND, "the line is not on the call");
    found.sort(Comparator.comparing(one -> ((CiscoAddress) one.getAddress()).getType() != CiscoAddress.INTERNAL));
    return found;
  }

  private boolean isNamed(Terminal terminal) {
    return terminal.getName().equals(args.text("terminal"));
  }
}
