"""The files that `postspm install-plugin` copies into SPM and FSLeyes. They call the command and hold no statistics."""
