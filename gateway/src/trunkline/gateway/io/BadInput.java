package trunkline.gateway.io;

/** Input that is not of its schema. The message names the field and never quotes its value. */
public final class BadInput extends RuntimeException {
  private static final long serialVersionUID = 1;

  public BadInput(String message) {
    super(message);
  }
}
