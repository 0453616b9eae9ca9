package trunkline.gateway.cti;

import com.cisco.jtapi.extensions.CiscoAddress;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import javax.telephony.Address;
import javax.telephony.Provider;
import javax.telephony.ResourceUnavailableException;
import javax.telephony.Terminal;

/** The configuration's {@code lines}, set against what the provider has at one moment. */
final class WantedLines {
  final List<CiscoAddress> usable = new ArrayList<>();
  final List<String> restricted = new ArrayList<>();
  final List<String> missing;

  WantedLines(List<String> wanted, Provider provider) throws ResourceUnavailableException {
    Set<String> patterns = wanted.stream().map(WantedLines::unescaped).collect(Collectors.toSet());
    Set<String> matched = new HashSet<>(Set.of("*"));
    for (Address found : Names.list(provider.getAddresses())) {
      CiscoAddress address = (CiscoAddress) found;
      String number = unescaped(address.getName());
      List<String> names = List.of("*", number, number + "/" + Names.partition(address));
      if (names.stream().noneMatch(patterns::contains)) continue;
      matched.addAll(names);
      List<Terminal> phones = Names.list(address.getTerminals());
      if (!phones.isEmpty() && phones.stream().allMatch(address::isRestricted)) restricted.add(Names.line(address));
      else usable.add(address);
    }
    missing = wanted.stream().filter(line -> !matched.contains(unescaped(line))).collect(Collectors.toList());
  }

  /** CUCM's pages write an E.164 line with a backslash before its plus, and JTAPI may or may not. */
  private static String unescaped(String line) {
    return line.startsWith("\\+") ? line.substring(1) : line;
  }
}
