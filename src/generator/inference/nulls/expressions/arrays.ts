/** What is known of the elements of arrays, for `unnest`, `FOREACH` and `ANY`. */
import type { Scope } from "../scope.ts"
import { detach, mergeAll } from "../values/merging.ts"
import { typeOf } from "../values/shapes.ts"
import { allUnmet, isPlain, make, present, unknown, type Value, writtenElements } from "../values/value.ts"

/** A new value that stands for any element of this array. */
export const anyElement = (array: Value): Value => {
  const elements = array.elements ?? writtenElements(array)
  const kind = array.kind === "literal" ? "literal" : isPlain(array.kind) ? "plain" : undefined
  return elements ? { ...detach(elements), kind } : unknown(kind)
}

/** What a value adds to an array that it is put in. It may be an array itself, and then it adds its elements. */
const contribution = (value: Value, { analysis, known }: Scope): Value | undefined => {
  const isScalar = analysis.catalog.types.get(typeOf(value.shape) ?? 0)?.element === 0 || value.kind === "integer"
  const inner = isScalar ? present() : (value.elements ?? writtenElements(value))
  return inner && isPlain(value.kind) ? detach(make(allUnmet([value, inner], known), { kind: "plain" })) : undefined
}

/** The elements of an array that is made of these values. */
export const elementsOf = (values: ReadonlyArray<Value>, scope: Scope): Value | undefined => {
  const parts = values.map((value) => contribution(value, scope))
  return parts.every((part) => part !== undefined) ? mergeAll(parts) : undefined
}

/** For a built-in function or operator. */
export const resultElements = (name: string, args: ReadonlyArray<Value>, scope: Scope): Value | undefined => {
  switch (name) {
    case "||":
    case "array_append":
    case "array_prepend":
    case "array_cat":
      // Else it may be text.
      return args.some(({ elements }) => elements) ? elementsOf(args, scope) : undefined
    case "array_agg":
      return elementsOf(args, scope)
    case "array_remove":
      return args[1]?.form === "null" && isPlain(args[0]!.kind) ? present("plain") : args[0]?.elements
    case "string_to_array":
      return args.length === 2 ? present("plain") : undefined
    case "regexp_split_to_array":
      return present("plain")
    default:
      return undefined
  }
}
