/** The stack of an error from the database, which is what a log shows: first the server's frames, then the callable. */
import { NodeInspectSymbol } from "effect/Inspectable"
import { type PostgresError, withStackLimit } from "../core/errors.ts"
import type { Declaration } from "../plan/declaration.ts"

/** Where the function that calls this was called from. A stack costs most when it is read, so that waits for a failure. */
export const placeOfCaller = (): Declaration["place"] => {
  let marker: Error | undefined = withStackLimit(8, () => new Error())
  let place: string | undefined
  return () => {
    if (marker === undefined) return place
    const frames = marker.stack?.split("\n") ?? []
    const own = frames.findIndex((frame) => frame.includes(placeOfCaller.name))
    place =
      own < 0
        ? undefined
        : /^\s*at (?:async )?(?:.*? \((.*)\)|(.*))$/
            .exec(frames[own + 2] ?? "")
            ?.slice(1)
            .join("")
    marker = undefined
    return place
  }
}

/** Effect's errors show `console.log` their fields alone. */
const inspection: PropertyDescriptor = {
  configurable: true,
  value(
    this: Error & { toJSON(): object },
    _: number,
    options: object,
    inspect?: (value: object, options: object) => string
  ) {
    return `${this.stack} ${inspect?.(this.toJSON(), options) ?? ""}`
  }
}

/** `reported` is the server's error behind this one, or this one itself. */
export const withTrace = <E extends Error>(
  error: E,
  reported: PostgresError | undefined,
  declaration: Declaration | undefined
): E => {
  let stack = `${error.name}: ${error.message}`
  if (reported !== undefined) {
    stack += `\n    at SQLSTATE ${reported.code}${reported.condition === undefined ? "" : ` ${reported.condition}`}`
    if (reported.where !== undefined) stack += `\n    at ${reported.where.replaceAll("\n", "\n       ")}`
  }
  if (declaration !== undefined) {
    const place = declaration.place()
    stack += `\n    at ${declaration.name}${place === undefined ? "" : ` (${place})`}`
  }
  error.stack = stack
  return Object.defineProperty(error, NodeInspectSymbol, inspection)
}
