/** Random programs of transactions, settings and statements, as plain data, and smaller ones to shrink a failure to. */

const settingsOf = (random, roles) => {
  const choices = { role: roles, search_path: ["north", "south"], "app.a": ["1", "2", ""], "app.b": ["x", "y"] }
  const entries = Object.entries(choices).filter(() => random.next() < 0.35)
  return Object.fromEntries(entries.map(([name, values]) => [name, random.pick(values)]))
}

const endings = ["drain", "drain", "take", "buffer", "fail"]

/** Every node has a `kind`. Those that hold others have them in `of`. */
export const generate = (random, roles) => {
  const { int, next, pick } = random
  const read = () => ({ kind: "read", via: pick(["call", "call", "other", "sql", "sqlStream"]), raises: next() < 0.08 })
  const lookUp = () => ({ kind: "read", via: pick(["call", "call", "other"]), raises: next() < 0.1 })
  const write = () => ({
    kind: "write",
    via: pick(["call", "call", "raw", "sql", "batch"]),
    raises: next() < 0.08,
    slow: next() < 0.03
  })

  const tree = (depth, inTransaction) => {
    const child = (inside = inTransaction) => tree(depth - 1, inside)
    const several = (item) => Array.from({ length: int(2, 4) }, () => item())
    // Outside a transaction a consumer needs a second connection, which a full pool would never give it.
    const consumer = () => (inTransaction && depth > 0 && next() < 0.5 ? [tree(Math.min(depth - 1, 1), true)] : [])
    const transaction = () => ({ kind: "transaction", settings: settingsOf(random, roles), of: [child(true)] })
    const withSettings = (of) => ({ kind: "withSettings", settings: settingsOf(random, roles), of: [of] })
    const attempt = (of) => ({ kind: "attempt", of: [of] })
    const interrupt = (of) => ({ kind: "interrupt", events: int(0, 5), turns: pick([0, 0, 1, 2, 5, 20]), of: [of] })
    const stream = () => ({ kind: "stream", ending: pick(endings), of: consumer() })
    const leaves = [write, write, write, read, read, stream]
    if (depth === 0) return next() < 0.05 ? { kind: "fail" } : pick(leaves)()
    const guarded = (of) => (next() < 0.6 ? attempt(of) : of)
    return pick([
      pick(leaves),
      () => ({ kind: "inTurn", of: several(() => guarded(child())) }),
      () => ({ kind: "inTurn", of: [child(), { kind: "fail" }] }),
      () => ({ kind: "atOnce", of: several(() => guarded(child())) }),
      () => ({ kind: "atOnce", of: several(() => guarded(child())) }),
      () => ({ kind: "atOnce", of: several(() => pick([attempt, attempt, withSettings, interrupt])(lookUp())) }),
      transaction,
      transaction,
      transaction,
      () => ({ kind: "sqlTransaction", of: [child(true)] }),
      () => ({
        kind: "transactionStream",
        settings: settingsOf(random, roles),
        ending: pick(endings),
        of: [child(true), ...consumer()]
      }),
      () => withSettings(child()),
      () => withSettings(child()),
      () => interrupt(child())
    ])()
  }
  return tree(int(3, 5), false)
}

const without = (items, index) => items.filter((_, i) => i !== index)

const opensTransaction = ({ kind }) => ["transaction", "sqlTransaction", "transactionStream"].includes(kind)

/** Trees that are one step simpler. None takes a stream's consumer out of its last transaction. */
export function* simpler(node, inTransaction = false) {
  const { kind, of = [], settings = {} } = node
  const hasConsumer = (inner) =>
    inner.of?.length > ({ stream: 0, transactionStream: 1 }[inner.kind] ?? Infinity) || inner.of?.some(hasConsumer)
  yield* of.filter((child) => inTransaction || !opensTransaction(node) || !hasConsumer(child))
  const least = kind === "stream" ? 0 : 1
  for (let i = 0; i < of.length && of.length > least; i++) yield { ...node, of: without(of, i) }
  for (const name of Object.keys(settings)) {
    const { [name]: _, ...others } = settings
    yield { ...node, settings: others }
  }
  for (const flag of ["raises", "slow"]) if (node[flag]) yield { ...node, [flag]: false }
  for (const [i, child] of of.entries()) {
    for (const smaller of simpler(child, inTransaction || opensTransaction(node)))
      yield { ...node, of: of.with(i, smaller) }
  }
}

/** A copy in which each node has an `id`, counting from 1. */
export const numbered = (tree) => {
  let count = 0
  const visit = (node) => ({ ...node, id: ++count, of: (node.of ?? []).map(visit) })
  return visit(tree)
}

export const print = ({ id, kind, of, ...rest }, indent = "") =>
  [`${indent}${id} ${kind} ${JSON.stringify(rest)}`, ...of.map((child) => print(child, `${indent}  `))].join("\n")
