galaxy(#{ bar: #{ angel: 27 } });
