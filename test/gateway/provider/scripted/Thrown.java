package scripted;

import com.cisco.jtapi.extensions.CiscoJtapiException;
import javax.telephony.InvalidArgumentException;
import javax.telephony.InvalidStateException;
import javax.telephony.PlatformException;

/** Exceptions shaped like Cisco's: a standard one that also has a code. */
@SuppressWarnings("serial")
final class Thrown {
  private Thrown() {}

  static Throwable of(String exception, String message, int code) {
    if (exception.equals("PlatformException")) return new PlatformExceptionImpl(message, code);
    if (exception.equals("InvalidStateException")) return new InvalidStateExceptionImpl(message, code);
    if (exception.equals("InvalidArgumentException")) return new InvalidArgumentException();
    if (exception.equals("NoClassDefFoundError")) return new NoClassDefFoundError(message);
    return new NullPointerException(message);
  }

  /** The real interface has these too. The gateway goes by the code alone. */
  interface Coded extends CiscoJtapiException {
    default String getErrorName() {
      return null;
    }

    default String getErrorName(int code) {
      return null;
    }

    default String getErrorDescription() {
      return null;
    }

    default String getErrorDescription(int code) {
      return null;
    }
  }

  static final class PlatformExceptionImpl extends PlatformException implements Coded {
    private final int code;

    PlatformExceptionImpl(String message, int code) {
      super(message);
      this.code = code;
    }

    @Override
    public int getErrorCode() {
      return code;
    }
  }

  static final class InvalidStateExceptionImpl extends InvalidStateException implements Coded {
    private final int code;

    InvalidStateExceptionImpl(String message, int code) {
      super(null, 0, 0, message);
      this.code = code;
    }

    @Override
    public int getErrorCode() {
      return code;
    }
  }
}
