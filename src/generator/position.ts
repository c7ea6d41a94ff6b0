/** `line:column`, as an editor counts them. */
export const positionIn = (text: string, offset: number): string => {
  const lines = text.slice(0, offset).split("\n")
  return `${lines.length}:${[...lines.at(-1)!].length + 1}`
}
