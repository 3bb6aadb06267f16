// Each script hands the command line to `propagate --complete`, so it stays right when Propagate or the packages change.
// Where that gives nothing, the shell completes a path.

const BASH = `# Completion for propagate. Add this to ~/.bashrc: eval "$(propagate --completion bash)"
_propagate() {
  local line="\${COMP_LINE:0:COMP_POINT}" word candidate
  word="\${line##*[[:space:]]}"
  COMPREPLY=()
  # Bash replaces only what follows a = or an @ in the word, which it passes as $2.
  while IFS=$'\\t' read -r candidate _; do
    COMPREPLY+=("\${candidate:\${#word}-\${#2}}")
  done < <(propagate --complete "$line" 2>/dev/null)
}
complete -o default -F _propagate propagate`;

const ZSH = `#compdef propagate
# Add this to ~/.zshrc, after compinit: eval "$(propagate --completion zsh)"
_propagate() {
  local -a candidates
  local value description
  propagate --complete "\${words[1,CURRENT-1]} $PREFIX" 2>/dev/null | while IFS=$'\\t' read -r value description; do
    candidates+=("$value\${description:+:$description}")
  done
  if (( $#candidates )); then _describe propagate candidates; else _files; fi
}
if [[ $funcstack[1] == _propagate ]]; then _propagate; else compdef _propagate propagate; fi`;

const FISH = `# Completion for propagate. Add this to ~/.config/fish/config.fish: propagate --completion fish | source
function __propagate_complete
    set -l candidates (propagate --complete (commandline --cut-at-cursor --current-process | string collect) 2>/dev/null)
    if set -q candidates[1]
        string join \\n -- $candidates
    else
        __fish_complete_directories (commandline --cut-at-cursor --current-token)
    end
end
complete --command propagate --no-files --arguments '(__propagate_complete)'`;

export const SCRIPTS = { bash: BASH, zsh: ZSH, fish: FISH };
