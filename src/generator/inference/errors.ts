import type { Registry } from "../../internal/catalog/registry.ts"
import { groupBy } from "../../internal/core/records.ts"
import { conditionOfCode } from "../../internal/text/conditions.ts"
import type { QualifiedName } from "../../internal/text/identifiers.ts"
import { tokenize } from "../../internal/text/lexer.ts"
import { suggest } from "../../internal/text/names.ts"
import { type Access, type Definition, isInput, type Snapshot } from "../snapshot.ts"
import { parseTags } from "../tags.ts"
import { type Body, type Call, readBody } from "./body.ts"

export interface Inference {
  /** For each routine that was asked about, the names of the errors that it may fail with. */
  readonly errorsOf: ReadonlyMap<number, ReadonlyArray<string>>
  /** The errors that are not in the registry, with the SQLSTATE of those that are known only by one. */
  readonly unregistered: ReadonlyMap<string, string | undefined>
  readonly warnings: ReadonlyArray<string>
}

/** A routine's oid, or an object's oid with what is done to it. */
type Node = number | `${number} ${Access}`

const shorthands = new Map([
  ["not_found", "NotFoundException"],
  ["not_authorized", "NotAuthorizedException"]
])

const isCode = (text: string): boolean => /^[0-9A-Z]{5}$/.test(text)

/** Without a `search_path` of its own, a routine's unqualified name may mean one in any schema. */
const visibleFrom = ({ searchPath }: Definition): ((name: QualifiedName, schema: string) => boolean) => {
  const path =
    searchPath === null || searchPath.includes("$user") ? undefined : tokenize(searchPath).map(({ value }) => value)
  return (name, schema) => (name.schema === undefined ? (path?.includes(schema) ?? true) : name.schema === schema)
}

const takes = ({ maxArguments, minArguments }: Definition, { argumentCount }: Call): boolean =>
  argumentCount >= minArguments && argumentCount <= (maxArguments ?? Infinity)

const errorsOfCode = (
  registry: Registry,
  code: string,
  unregistered: Map<string, string | undefined>
): ReadonlyArray<string> => {
  const registered = [...registry.values()].filter(({ sqlstate }) => sqlstate === code && code !== "P0001")
  if (registered.length > 0 || conditionOfCode.has(code) || !isCode(code)) return registered.map(({ name }) => name)
  unregistered.set(`Sqlstate${code}`, code)
  return [`Sqlstate${code}`]
}

export const inferErrors = (
  { consequences, definitions, registry }: Snapshot,
  roots: ReadonlyArray<number>
): Inference => {
  const routinesByName = groupBy(definitions.values(), ({ name }) => name)
  const objectsByName = groupBy(consequences, ({ access, name }) => `${access} ${name}`)
  const consequencesOf = groupBy(consequences, ({ access, oid }): Node => `${oid} ${access}`)
  const unregistered = new Map<string, string | undefined>()
  const warnings = new Set<string>()
  const raisers = new Map<string, Set<Node>>()

  /** Notes what the routine raises itself, and gives what it sets off. */
  const visit = (definition: Definition): ReadonlyArray<Node> => {
    const { comment, language, oid, parameters, signature, source } = definition
    const defaults = source === "" ? [] : parameters.flatMap((parameter) => parameter.default ?? [])
    const body: Body = readBody(`${defaults.join(", ")};${source}`, language)
    const isVisible = visibleFrom(definition)
    const { throws } = parseTags(comment)
    const next: Array<Node> = parameters.filter(isInput).map(({ type }): Node => `${type} read`)

    for (const call of body.calls) {
      const callees = (routinesByName.get(call.name) ?? []).filter(
        (callee) => isVisible(call, callee.schema) && takes(callee, call)
      )
      next.push(...callees.flatMap((callee) => (callee.schema === "exceptable" ? [] : [callee.oid])))
      if (call.schema !== "exceptable" && !callees.some((callee) => callee.schema === "exceptable")) continue
      const kind = call.name.replace(/_original$/, "")
      const name = kind === "raise" ? call.literal() : shorthands.get(kind)
      if (name !== undefined) body.names.push(name)
      else if (kind === "raise") body.blindSpots.add("raises a computed name")
      if (kind === "raise" && name !== undefined && !registry.has(name)) {
        const near = suggest(name, [...registry.keys()])
        warnings.add(`${signature} raises "${name}", which is not registered.${near}`)
      }
    }
    for (const mention of body.accesses) {
      for (const object of objectsByName.get(`${mention.access} ${mention.name}`) ?? []) {
        if (isVisible(mention, object.schema)) next.push(`${object.oid} ${mention.access}`)
      }
    }

    for (const declared of throws)
      (isCode(declared) && !registry.has(declared) ? body.codes : body.names).push(declared)
    for (const name of body.names) if (!registry.has(name) && !unregistered.has(name)) unregistered.set(name, undefined)
    for (const name of [...body.names, ...body.codes.flatMap((code) => errorsOfCode(registry, code, unregistered))]) {
      raisers.set(name, (raisers.get(name) ?? new Set()).add(oid))
    }
    if (!["sql", "plpgsql", "c", "internal"].includes(language)) body.blindSpots.add(`is written in ${language}`)
    for (const spot of throws.length === 0 ? body.blindSpots : []) {
      warnings.add(`${signature} ${spot}, so its errors may be incomplete. Declare them with @throws`)
    }
    return next
  }

  // A Set visits what is added while it is iterated, and nothing twice, which is all that cycles need.
  const causes = new Map<Node, Array<Node>>()
  const reached = new Set<Node>(roots)
  for (const node of reached) {
    const definition = typeof node === "number" ? definitions.get(node) : undefined
    const effects = (consequencesOf.get(node) ?? []).map(({ target, targetAccess }): Node =>
      targetAccess ? `${target} ${targetAccess}` : target
    )
    for (const next of new Set(definition ? visit(definition) : effects)) {
      reached.add(next)
      if (!causes.has(next)) causes.set(next, [])
      causes.get(next)!.push(node)
    }
  }

  const errorsOf = new Map<Node, Array<string>>(roots.map((root) => [root, []]))
  for (const [name, nodes] of raisers) {
    for (const node of nodes) {
      errorsOf.get(node)?.push(name)
      for (const cause of causes.get(node) ?? []) nodes.add(cause)
    }
  }
  return { errorsOf: errorsOf as Inference["errorsOf"], unregistered, warnings: [...warnings] }
}
